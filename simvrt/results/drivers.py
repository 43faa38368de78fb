"""The methods of `Results` that say what drives an output, and how far the data fix it."""

from collections.abc import Iterable

import numpy as np

from simvrt.analysis import Estimate
from simvrt.execution.options import ExecutionOptions
from simvrt.results.findings import remoteness
from simvrt.results.input_error import InputError
from simvrt.results.sensitivity import Sensitivity
from simvrt.vrt.changes.study import How
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.runs import Runs
from simvrt.vrt.sensitivity import By, Weighted, input_parts, sensitivities, with_input_error


class Drivers:
    _estimator: Estimator

    def sensitivity(
        self,
        output: str,
        method: How = "auto",
        confidence: float = 0.95,
        *,
        by: By = "source",
        workers: int | None = None,
    ) -> Sensitivity:
        """Estimates how much an output changes with each random input.

        Parameters
        ----------
        output : str
            The output, or a name such as "quantile(wait, 0.9)".
        method : {"auto", "score", "paired"}, default "auto"
            "score" uses the runs that were made, and no others. It cannot serve a change that moves
            the ends of a distribution, as with a triangular one. "paired" makes each run twice more
            for each input, with that input a little lower and a little higher. "auto" is "score"
            where that can serve, and else "paired". It also pairs where the runs have no steady
            state and a score's standard error is over 5%, since such intervals cover too seldom.
        confidence : float, default 0.95
            The level of each interval.
        by : {"source", "parameter"}, default "source"
            With "source", a derivative is by the logarithm of a factor on the source's values. So a
            tenth of it is the effect of values that are 10% larger. For a branch it is by the
            probability, and for a Poisson count by the logarithm of its mean. With "parameter", it
            is by each parameter of each distribution, as "service.mean", and by each rate of a
            schedule of arrivals, as "door.rate[8]".
        workers : int, optional
            For any paired runs, as in `sv.run`.

        Returns
        -------
        Sensitivity
            Maps each input to an `Estimate`, and has `frame()` and `plot()`.

        Raises
        ------
        UsageError
            If there are fewer than 3 groups of runs, or they come from a store of an older format.

        Notes
        -----
        It uses at most the first 256 runs.

        References
        ----------
        Glynn, P. W. (1990). Likelihood ratio gradient estimation for stochastic systems.
        Communications of the ACM 33(10), 75-84.

        Examples
        --------
        At a load of 0.5, services that are 10% longer add 20% to the time in the system:

        >>> import simvrt as sv
        >>> study = {"until": 2000, "warmup": 20, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> derivative = results.sensitivity("time_in_system")["service"]
        >>> round(derivative.mean / results.estimate("time_in_system").mean)
        2
        """
        own = self._estimator.estimate(output, "auto", confidence)
        return sensitivity_of([(self._estimator, 1)], output, output, own, by, method, workers)

    def input_error(self, output: str, confidence: float = 0.95) -> InputError:
        """Splits the uncertainty of an output between the data of its inputs and the simulation.

        An input has data if its source was given what `sv.fit` returns, or the `distribution` of
        one of its candidates, or `sv.Empirical` or `sv.Interpolated`. Any other counts as exact.

        Parameters
        ----------
        output : str
            The output.
        confidence : float, default 0.95
            The level of the interval.

        Returns
        -------
        InputError
            It also says which input deserves more data, and how much.

        Raises
        ------
        UsageError
            If no input has data, or as in `sensitivity`.

        References
        ----------
        Cheng, R. C. H. and Holland, W. (1997). Sensitivity of computer simulation experiments to
        errors in input data. Journal of Statistical Computation and Simulation 57, 219-241.

        Examples
        --------
        Four times the data would halve the interval:

        >>> import simvrt as sv
        >>> def day(sim):
        ...     minutes = sim.source("job", sv.Empirical(data=[3, 5, 6, 10] * 25))
        ...     return {"work": minutes.take(40).sum()}
        >>> found = sv.run(day, replications=200, seed=1).input_error("work")
        >>> round(found.data_for(absolute=found.estimate.half_width / 2)["job"], -2)
        400
        """
        own = self._estimator.estimate(output, "auto", confidence)
        return input_error_of([(self._estimator, 1)], output, output, own)


def sensitivity_of(
    scenarios: Weighted,
    output: str,
    title: str,
    own: Estimate,
    by: By,
    how: How,
    workers: int | None,
) -> Sensitivity:
    """`own` is the estimate of the weighted sum itself, which the `title` names."""
    options = ExecutionOptions(workers=workers)
    return Sensitivity(
        title, sensitivities(scenarios, output, by, how, own.confidence, options), own
    )


def input_error_of(scenarios: Weighted, output: str, title: str, own: Estimate) -> InputError:
    """Likewise."""
    parts, estimate = input_parts(scenarios, output), with_input_error(scenarios, output, own, True)
    relative = max(each.changes.relative_error(output) for each, _ in scenarios)
    return InputError(title, own, estimate, parts, relative)


def drivers_for_a_page(
    results: Drivers, outputs: str | Iterable[str] | None, confidence: float
) -> list[Sensitivity | InputError]:
    """With no `outputs`, those of the model's first, as far as they need no further runs."""
    estimator = results._estimator
    names = [outputs] if isinstance(outputs, str) else list(outputs or ())
    if outputs is None and not estimator.changes.refusal:
        names = leading(estimator.runs)
    how: How = "score" if outputs is None else "auto"
    found: list[Sensitivity | InputError] = [
        each
        for each in (results.sensitivity(name, how, confidence) for name in names)
        # Rough ones that nobody asked for would only add warnings.
        if outputs or not all(derivative.warnings for derivative in each.values())
    ]
    if estimator.changes.evidence:
        found += [results.input_error(each, confidence) for each in names]
    return found


def leading(runs: Runs) -> list[str]:
    """The output that a user is likeliest to care for, if any varies."""
    usable = (name for name in runs.outputs if runs.has(name) and np.ptp(runs.values(name)))
    waits_first = sorted(usable, key=lambda name: not name.endswith(".wait"))
    return sorted(waits_first, key=lambda name: remoteness(name, runs.kinds, runs.waiting))[:1]
