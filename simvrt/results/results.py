"""What `sv.run` returns."""

import math
import os
import reprlib
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from simvrt.analysis import Estimate, Region, Warmup
from simvrt.analysis.groups import count_groups
from simvrt.analysis.region import Fitted
from simvrt.analysis.regression import residuals
from simvrt.analysis.strata import Boundaries
from simvrt.arrays import Floats, Series
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError, counted
from simvrt.recording.moments import Moment, describe_window
from simvrt.results.breakdowns import Breakdowns
from simvrt.results.drivers import Drivers, drivers_for_a_page
from simvrt.results.plan import Plan, plan
from simvrt.results.precision import PrecisionLike
from simvrt.results.recipe import Recipe, call_as_code
from simvrt.results.report.pages import experiment_page
from simvrt.results.stability import Stability
from simvrt.results.summary import Summary, without_intervals
from simvrt.store.literals import as_code
from simvrt.vrt.classical import Controls, control_table, known_means
from simvrt.vrt.draws import draw_counts, source_tables
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.methods import DEFAULT_STRATA, Method
from simvrt.vrt.names import Per, with_per
from simvrt.vrt.runs import Runs
from simvrt.vrt.sensitivity import with_input_error
from simvrt.vrt.warmup import choice

if TYPE_CHECKING:
    import pandas as pd

_ONE_RUN = "With no independent replications, the intervals assume a steady state."


class Results(ShownAsTable, Breakdowns, Drivers):
    """The runs of one experiment, and the estimates that they give.

    `sv.run` returns one. Print it for a table of all outputs. Reading it changes nothing, so you
    can try several methods or warm-ups on the same runs.

    Attributes
    ----------
    model : str
        The model's name.
    params : dict
        The parameters that the model was given.
    outputs : tuple of str
        The names of the outputs.
    replications : int
        The number of runs that were made.
    until : float, Count or None
        When each run ended, as it was given.
    warmup : float or Count
        Where the warm-up ends, also if a rule chose it.
    seed : int
        The seed, even if it was made up. Give it to `run` for the same runs again.
    sampling : Sampling
        How the runs' random numbers are tied to each other.
    waiting : dict
        Maps each resource to the mean number left in its queue at the end of a run.
    warnings : tuple of str
        The warnings that concern every output. Each estimate also has its own.
    title : str
        The settings in one line.

    Examples
    --------
    >>> import simvrt as sv
    >>> results = sv.run(sv.models.mm1, replications=4, until=10, warmup=2, seed=1)
    >>> results.title
    'mm1: 4 runs, Independent(), until 10, warm-up 2, seed 1'
    >>> results.outputs
    ('time_in_system', 'server.utilization', 'server.queue_length', 'server.wait')
    """

    def __init__(self, runs: Runs) -> None:
        self._runs, self._estimator, experiment = runs, Estimator(runs), runs.experiment
        self.model, self.seed = experiment.name, experiment.seed
        self.params = dict(experiment.params)
        self.until, self.warmup, self.sampling = runs.until, runs.warmup, runs.sampling
        self.replications = runs.replications
        self.outputs = runs.outputs
        self.waiting = runs.waiting

    @property
    def title(self) -> str:
        """The settings in one line."""
        params = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in self.params.items())
        model = f"{self.model}({params})" if params else self.model
        parts = [counted(self.replications, "run"), repr(self.sampling)]
        parts += describe_window(self.until, self.warmup, self._runs.experiment.start)
        return f"{model}: {', '.join(parts)}, seed {self.seed}"

    def estimate(
        self,
        output: str,
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        controls: Controls | None = None,
        variate: str | None = None,
        strata: int = DEFAULT_STRATA,
        boundaries: Boundaries = "equal",
        per: Per | None = None,
        input_error: bool = False,
    ) -> Estimate:
        """Estimates the mean of an output, with a confidence interval.

        Parameters
        ----------
        output : str
            One of `outputs`. It may also be a name such as "quantile(wait, 0.9)", as `quantile`,
            `histogram`, `ratio` and `over_time` describe.
        method : {"auto", "plain", "cv", "ps", "martingale", "weighted"}, default "auto"
            How to estimate it. The notes below explain each.
        confidence : float, default 0.95
            The level of the interval.
        controls : list of str or mapping, optional
            For "cv": the names of sources, or a mapping of outputs to their known means, in which a
            source maps to None. Left out, it means every source.
        variate : str, optional
            For "ps": the source to stratify on. Left out, it is the model's first.
        strata : int, default 4
            For "ps": the number of strata.
        boundaries : {"equal", "sethi"}, default "equal"
            For "ps": whether the strata are equally likely, or have Sethi's boundaries, which are
            the best for a normal variate.
        per : {"run", "observation"}, optional
            Which mean of a tally is wanted: that of the runs' own means, in which a quiet day
            counts as much as a busy one, or that of all observations together. For an output such
            as `wait.p90`, it likewise chooses the percentile. Left out, it is "run", except for a
            mean by "martingale" after a warm-up, and where some runs have no observation.
        input_error : bool, default False
            Whether the interval is for the real system, and so includes the error of the inputs
            that were fitted to data. Else it is for the model as it stands. See `input_error`.

        Returns
        -------
        Estimate
            The mean, its interval, the method that was used, and any warnings.

        Raises
        ------
        UsageError
            If the output is unknown or has too few values, or the method does not suit the runs.

        Notes
        -----
        A group is a set of runs that the sampling ties together; without a sampling, it is one run.
        The methods are:

        - "plain": the t interval over the groups' means.
        - "cv": control variates. The output is regressed on quantities whose true means are known,
          such as the sum of a source's draws, and corrected by how far they fell from those means.
        - "ps": poststratification. The runs are sorted into classes, or strata, by the sum of one
          source's draws, and each class is weighted by its known probability.
        - "martingale": control variates that weigh each draw by the model's state when it was made.
        - "weighted": early output gets less weight, in place of a warm-up.

        "auto" does not pick the narrowest interval, since that would lower its coverage. It is
        "cv" if `controls` are given, "ps" if a `variate` or `strata` are, and else "martingale".
        It falls back on "plain" with fewer than 3 groups, with no random source, or if the runs
        differ widely in length. A martingale interval is at most 10% wider than the plain one.

        One run, or one group, is taken to be in steady state, and is cut into batches.

        References
        ----------
        Lavenberg, S. S. and Welch, P. D. (1981). A perspective on the use of control variables to
        increase the efficiency of Monte Carlo simulations. Management Science 27, 322-335.

        Henderson, S. G. and Glynn, P. W. (2002). Approximating martingales for variance reduction
        in Markov process simulation. Mathematics of Operations Research 27(2), 253-271.

        Examples
        --------
        The server is busy half the time. Control variates narrow the interval from the same runs:

        >>> import simvrt as sv
        >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> plain = results.estimate("server.utilization", "plain")
        >>> controlled = results.estimate("server.utilization", controls=["arrivals", "service"])
        >>> round(plain.mean, 1), controlled.method, controlled.half_width < plain.half_width / 2
        (0.5, 'cv', True)
        """
        output = with_per(output, per)
        estimate = self._estimator.estimate(
            output,
            method,
            confidence,
            controls=controls,
            variate=variate,
            strata=strata,
            boundaries=boundaries,
        )
        return with_input_error([(self._estimator, 1)], output, estimate, input_error)

    def summary(
        self,
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        outputs: Iterable[str] | None = None,
        **options: Any,
    ) -> Summary:
        """Estimates several outputs at once.

        Parameters
        ----------
        method, confidence
            As in `estimate`. Each interval has this level on its own; for a joint one, see
            `region`.
        outputs : str or list of str, optional
            The outputs to estimate. Left out, they are all that have an estimate.
        **options
            `controls`, `variate`, `strata`, `boundaries` and `per`, as in `estimate`. Outputs that
            are one number per run, such as totals, ignore `per`.

        Returns
        -------
        Summary
            Maps each output to its estimate, and prints as a table.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=5, seed=1)
        >>> summary = results.summary("plain", 0.9, outputs=["time_in_system", "server.wait"])
        >>> list(summary), summary["server.wait"].confidence
        (['time_in_system', 'server.wait'], 0.9)
        """
        named = partial(self._estimator.measures.named, per=options.pop("per", None))
        missing = {}
        if outputs is None:
            faults = {name: self._estimator.refusal(named(name), method) for name in self.outputs}
            missing = {name: fault for name, fault in faults.items() if fault}
            outputs = [name for name in self.outputs if name not in missing]
        names = [outputs] if isinstance(outputs, str) else outputs
        estimates = {
            name: self.estimate(named(name), method, confidence, **options) for name in names
        }
        remarks = self._runs.remarks
        if self._runs.groups == 1 and self._runs.screened.seeks_long_run:
            remarks = _ONE_RUN, *remarks
        return Summary(self.title, estimates, missing, self.waiting, self.warnings, remarks)

    def region(
        self,
        outputs: Iterable[str],
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        controls: Controls | None = None,
    ) -> Region:
        """Gives a confidence region that holds the means of several outputs at once.

        Parameters
        ----------
        outputs : list of str
            The outputs, none of which may be constant or follow exactly from the others.
        method : {"auto", "plain", "cv", "martingale"}, default "auto"
            As in `estimate`.
        confidence : float, default 0.95
            The probability that the region holds all the true means.
        controls : list of str or mapping, optional
            As in `estimate`.

        Returns
        -------
        Region
            An ellipsoid around the estimates, by Hotelling's T², the t interval's counterpart for
            several means.

        Examples
        --------
        The exact means of this queue are 0.2 and 0.5:

        >>> import simvrt as sv
        >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> region = results.region(["time_in_system", "server.utilization"], "plain")
        >>> region.covers([0.2, 0.5]), region.covers([0.2, 0.7])
        (True, False)
        """
        k, fits = self.sampling.group_size, {}
        count_groups(self.replications, k, 2, "A region")
        for name in [outputs] if isinstance(outputs, str) else outputs:
            estimate = self.estimate(name, method, confidence, controls=controls)
            measure = self._estimator.measures[name]
            y, table = measure.values, None
            if estimate.method == "martingale":
                y = measure.corrected(self._estimator.martingales).after
            elif estimate.method == "cv":
                columns = control_table(self._runs, known_means(self._runs, controls))
                table = np.column_stack(list(columns.values()))
            elif estimate.method != "plain":
                raise UsageError(f"The method {method!r} gives no joint region.")
            fits[name] = Fitted(estimate, residuals(y, table, k))
        return Region.of(fits)

    def report(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Writes one HTML page with the estimates in pictures and tables, and how to repeat them.

        Parameters
        ----------
        path : str or path
            The file to write.
        **options
            `method`, `confidence`, `outputs`, `controls`, `variate`, `strata`, `boundaries` and
            `per`, as in `summary`. With `sensitivity`, the outputs whose derivatives to show, which
            may take further runs. Left out, the main output has those that need none.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.activity_network, replications=3, seed=1)
        >>> results.report("project.html", outputs=["duration"], method="plain")
        """
        method, confidence = options.pop("method", "auto"), options.pop("confidence", 0.95)
        drivers = drivers_for_a_page(self, options.pop("sensitivity", None), confidence)
        summary, recipe = self.summary(method, confidence, **options), Recipe({"": self._runs})
        arguments = {"params": recipe.params()[""], "sampling": as_code(self.sampling)}
        reading = call_as_code("summary", method, confidence, **options)
        script = recipe.script("run", arguments, reading)
        experiment_page(summary, self._estimator, method, recipe, script, drivers).write(path)

    def find_warmup(self, output: str | None = None, rule: str = "mser") -> Warmup:
        """Finds how long the warm-up should be, from the course of these runs.

        The rule sees each run as a row of slices: the short stretches, each with its own mean, in
        which a run is recorded. To apply what it finds, use `with_warmup`.

        Parameters
        ----------
        output : str, optional
            The output to judge by. Left out, it is the one that is slowest to settle.
        rule : str, default "mser"
            One of the rules of `sv.analysis.find_warmup`.

        Returns
        -------
        Warmup
            Where the warm-up ends, and whether the runs were long enough to tell.

        Examples
        --------
        An oven heats up for the first 20 minutes:

        >>> import simvrt as sv
        >>> def oven(sim):
        ...     noise, heat = sim.source("noise", sv.Normal(mean=0, sd=1)), sim.tally("heat")
        ...     def measure():
        ...         while True:
        ...             heat.record(10 * min(sim.env.now, 20) + noise())
        ...             yield sim.env.timeout(0.5)
        ...     sim.env.process(measure())
        >>> results = sv.run(oven, replications=3, until=128, seed=1)
        >>> found = results.find_warmup("heat")
        >>> 20 <= found.cut < 30, found.settled
        (True, True)
        """
        return choice.find(self._runs.timeline, output, rule)

    def with_warmup(self, moment: Moment | str) -> "Results":
        """Gives the same runs with another warm-up, without running them again.

        Parameters
        ----------
        moment : float, Count or str
            Where the warm-up should end: a time or an `sv.Count`. With "auto", or the name of a
            rule of `find_warmup`, it is chosen from the runs.

        Returns
        -------
        Results
            New results, whose `warmup` says where it ends. These stay as they are.

        Notes
        -----
        A run is recorded in short stretches, or slices. The warm-up is rounded up to the end of a
        slice, and further if that leaves whole cycles of the model's schedules.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=3, until=16, seed=1)
        >>> print(results.with_warmup(3.99).warmup)
        4.0
        """
        return Results(self._runs.with_warmup(moment))

    def stability(self) -> Stability:
        """Checks whether each queue, level and tally is stable, slow to forget, or growing.

        Returns
        -------
        Stability
            Maps each of them to what was found, and prints as a table.

        Examples
        --------
        Customers come twice as fast as they can be served:

        >>> import simvrt as sv
        >>> rates = {"arrival_rate": 2, "service_rate": 1}
        >>> results = sv.run(sv.models.mm1, replications=4, until=100, seed=1, params=rates)
        >>> results.stability()["server.queue_length"].verdict
        'unstable'
        """
        return Stability(self.title, self._runs.screening)

    def plan(self, output: str | None = None, precision: PrecisionLike = 0.01) -> Plan:
        """Works out how many runs, or how long ones, would give a precision.

        Parameters
        ----------
        output : str, optional
            The output to plan for. Left out, it is the one that `precision` names, or else the
            model's first.
        precision : float or Precision, default 0.01
            The half-width to reach. A number is a share of the mean.

        Returns
        -------
        Plan
            The `replications` that would do, and the `until` that would do instead.

        Notes
        -----
        A half-width falls with the root of the effort. So to go from h to a goal g takes about (h /
        g)² times as many runs, or as long a stretch after the warm-up. The number of runs also
        allows for the change in the t quantile.

        Examples
        --------
        Half the width takes about four times the runs:

        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=5, until=5, seed=1)
        >>> rough = results.plan("time_in_system", sv.Precision(relative=0.1, method="plain"))
        >>> fine = results.plan("time_in_system", sv.Precision(relative=0.05, method="plain"))
        >>> round(fine.replications / rough.replications)
        4
        """
        return plan(self._estimator, output, precision)

    def first(self, replications: int) -> "Results":
        """Gives the results as they stood after the first so many runs.

        Parameters
        ----------
        replications : int
            The number of runs to keep. They must fill whole groups of the sampling.

        Returns
        -------
        Results

        Examples
        --------
        They are the runs that a smaller study with the same seed would make:

        >>> import simvrt as sv
        >>> many = sv.run(sv.models.mm1, replications=5, until=3, seed=1)
        >>> few = sv.run(sv.models.mm1, replications=3, until=3, seed=1)
        >>> many.first(3).frame().equals(few.frame())
        True
        """
        return Results(self._runs.first(replications))

    def values(self, output: str) -> Floats:
        """Gives an output's value in each run.

        Parameters
        ----------
        output : str
            One of `outputs`.

        Returns
        -------
        numpy.ndarray
            The values, in the order of the runs.

        Raises
        ------
        UsageError
            If the output is unknown, or if any run has no value for it. `frame` shows which.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.activity_network, replications=4, seed=1)
        >>> results.values("duration").round(1).tolist()
        [35.2, 33.0, 41.8, 35.8]
        """
        return self._runs.values(output)

    def frame(self) -> "pd.DataFrame":
        """Gives the outputs of every run.

        Returns
        -------
        pandas.DataFrame
            A row for each run, in order, and a column for each output. It has NaN where a run has
            no value.

        Examples
        --------
        >>> import simvrt as sv
        >>> sv.run(sv.models.activity_network, replications=3, seed=1).frame().round(1)
             duration  late
        run
        0        35.2   0.0
        1        33.0   0.0
        2        41.8   0.0
        """
        return self._frame({name: self._runs.column(name) for name in self.outputs})

    def controls(self) -> "pd.DataFrame":
        """Gives each source's control variate in each run, for an analysis of your own.

        A control says how far a run's draws from a source fell above or below their expected size.

        Returns
        -------
        pandas.DataFrame
            A row for each run, and a column for each source. A routing, which is a source that
            picks one of a few branches, has a column for each branch but the last.

        Notes
        -----
        The control is the sum of (draw − mean) / sd over the source's draws after the warm-up,
        which has mean exactly 0. It is divided by the root of the mean number of draws in a run,
        for a variance near 1. Dividing by the run's own number would bias it.

        Examples
        --------
        Runs with long services keep the server busier:

        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=10, until=10, seed=1)
        >>> controls = results.controls()
        >>> list(controls)
        ['arrivals', 'service']
        >>> print(controls["service"].corr(results.frame()["server.utilization"]) > 0)
        True
        """
        inputs = source_tables(self._runs.records)
        table = control_table(self._runs, dict.fromkeys(self._runs.sources))
        scales = {name: math.sqrt(own.draws.mean() or 1) for name, own in inputs.items()}
        return self._frame({str(key): table[key] / scales[key.source] for key in table})

    def draws(self) -> "pd.DataFrame":
        """Counts the values that each run drew from each random stream, warm-up included.

        Returns
        -------
        pandas.DataFrame
            A row for each run, and a column for each stream.

        Examples
        --------
        >>> import simvrt as sv
        >>> sv.run(sv.models.mm1, replications=2, until=10, seed=1).draws()
             arrivals  service
        run
        0          86       85
        1          76       75
        """
        return self._frame(draw_counts(self._runs.records))

    def series(self, name: str, run: int = 0) -> Series:
        """Gives the raw times and values of one output in one run, warm-up included.

        Parameters
        ----------
        name : str
            A tally, a level or a resource's output that was named in `run`'s `keep`.
        run : int, default 0
            Which run, counted from 0.

        Returns
        -------
        Series
            A named pair of arrays, `times` and `values`. All but a tally hold each value until the
            next time.

        Raises
        ------
        UsageError
            If it was not kept, or there is no such run.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=2, until=10, seed=1, keep="time_in_system")
        >>> times, values = results.series("time_in_system", run=1)
        >>> times[:3].round(2).tolist(), values[:3].round(2).tolist()
        ([0.23, 0.37, 0.47], [0.05, 0.18, 0.21])
        """
        kept = self._runs.record(run).series
        if name not in kept:
            raise UsageError(
                f"{name!r} was not kept. Ask for it with sv.run(..., keep=[{name!r}])."
            )
        series = kept[name]
        return type(series)(*(part.copy() for part in series))

    def table(self) -> Table:
        refusals = (self._estimator.refusal(name, "auto") for name in self.outputs)
        if self._runs.groups > 1 or not all(refusals):
            return self.summary().table()
        return without_intervals(self.title, self._runs, self.warnings)

    def _frame(self, columns: dict[str, Floats]) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(columns, index=pd.RangeIndex(self.replications, name="run"))


def runs_of(results: Results) -> Runs:
    """For simvrt's own use."""
    return results._runs


def estimator_of(results: Results) -> Estimator:
    """For simvrt's own use."""
    return results._estimator
