"""The runs of one experiment, and the estimates that they give."""

import math
import os
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from simvrt.analysis import Estimate, Region, Warmup, t_interval
from simvrt.analysis.estimate import check_confidence
from simvrt.analysis.groups import count_groups
from simvrt.analysis.region import Fitted
from simvrt.analysis.regression import residuals
from simvrt.analysis.strata import Boundaries
from simvrt.arrays import Floats, Series
from simvrt.display.table import ShownAsTable, Table
from simvrt.errors import UsageError, unknown, whole
from simvrt.models.experiment import Experiment
from simvrt.models.record import Kind, Record
from simvrt.models.window import Moment, describe_window
from simvrt.vrt import diagnostics, warmup
from simvrt.vrt.inputs import Controls, control_table, controlled, known_means, poststratified
from simvrt.vrt.long_run import LongRun
from simvrt.vrt.martingale import FEWEST_GROUPS, MartingaleFit
from simvrt.vrt.methods import Method, asked_for
from simvrt.vrt.plan import Plan, plan
from simvrt.vrt.precision import Wanted
from simvrt.vrt.stability import Stability, screen
from simvrt.vrt.summary import Summary
from simvrt.vrt.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

_SCREENED_GROUPS = 200  # more would add time and little else
_ONE_RUN = "With no independent replications, the intervals assume a steady state."


class Results(ShownAsTable):
    """What `sv.run` returns. Reading it changes nothing."""

    def __init__(
        self,
        experiment: Experiment,
        records: Sequence[Record],
        notes: tuple[str, ...] = (),
        new_warmup: Moment | None = None,
    ) -> None:
        self.experiment = experiment
        self._new_warmup = new_warmup
        self.model = experiment.name
        self.params = dict(experiment.params)
        self.seed = experiment.seed
        self.until = experiment.until
        self.warmup = experiment.warmup if new_warmup is None else new_warmup
        self.sampling = experiment.sampling
        self.records = tuple(records)
        self.replications = len(self.records)
        self.groups = self.replications // self.sampling.group_size
        self.kinds: dict[str, Kind] = {}
        for record in self.records:
            self.kinds.update(record.kinds)
        self.outputs = tuple(self.kinds)
        self.sources = tuple(dict.fromkeys(name for each in self.records for name in each.inputs))
        self.waiting = diagnostics.still_waiting(self.records)
        self.notes = notes  # warnings on how the experiment was made
        self._undersampled = diagnostics.undersampled(self.records)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Those that concern every output."""
        return (
            *self.notes,
            *diagnostics.stray_generators(self.records),
            *self._stability.warnings,
            *diagnostics.biased_sampling(self.records, self.sampling),
            *diagnostics.lost_synchronization(self.records, self.sampling),
        )

    def estimate(
        self,
        output: str,
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        controls: Controls | None = None,
        variate: str | None = None,
        strata: int = 4,
        boundaries: Boundaries = "equal",
    ) -> Estimate:
        """The mean of an output, with its interval.

        "auto" never looks at the outputs. It is "cv" if `controls` are given, "ps" if a `variate`
        is, and else "martingale". It falls back on "plain" with fewer than 3 groups, with no random
        source, or with inputs too heavy-tailed or too rare for this many runs. "weighted" gives
        early output less weight, in place of a warm-up.

        One run, or one group, is taken to be in steady state, and is cut into batches.

        `controls`, for "cv": names of sources, or a mapping of outputs to their known means, in
        which a source maps to None. Left out, it means every source.
        `variate`, for "ps": the source to stratify on; left out, the model's first.
        """
        asked = asked_for(method, controls, variate, self.sampling)
        check_confidence(confidence)
        y, k = self.values(output), self.sampling.group_size
        method = self.automatic(output) if asked == "auto" else asked
        if self.groups == 1:
            estimate = self._long_run.estimate(output, method, controls, confidence)
        elif method == "cv":
            estimate = controlled(self, y, controls, confidence)
        elif method == "ps":
            estimate = poststratified(self, y, variate, strata, boundaries, confidence)
        elif method == "martingale":
            estimate = self.martingales.estimate(output, confidence)
        elif method == "weighted":
            estimate = warmup.weighted(self, output, confidence)
        else:
            estimate = t_interval(y, group_size=k, confidence=confidence)
        if not self.sampling.unbiased:
            estimate = replace(estimate, variance_ratio=math.nan)
        return estimate.warned(*self.cautions(output, asked, method), *self.warnings)

    def summary(
        self,
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        outputs: Iterable[str] | None = None,
        **options: Any,
    ) -> Summary:
        """The estimates of `outputs`; left out, of all that have one. Options as `estimate`."""
        missing = {}
        if outputs is None:
            faults = {
                name: self._fault(name) or self._refusal(name, method) for name in self.outputs
            }
            missing = {name: fault for name, fault in faults.items() if fault}
            outputs = [name for name in self.outputs if name not in missing]
        names = [outputs] if isinstance(outputs, str) else outputs
        estimates = {name: self.estimate(name, method, confidence, **options) for name in names}
        remarks = (_ONE_RUN,) * (self.groups == 1)
        return Summary(self.title, estimates, missing, self.waiting, self.warnings, remarks)

    def region(
        self,
        outputs: Iterable[str],
        method: Method = "auto",
        confidence: float = 0.95,
        *,
        controls: Controls | None = None,
    ) -> Region:
        """A joint region for the means of several outputs, by "plain", "cv" or "martingale"."""
        k, fits = self.sampling.group_size, {}
        count_groups(self.replications, k, 2, "A region")
        for name in [outputs] if isinstance(outputs, str) else outputs:
            estimate = self.estimate(name, method, confidence, controls=controls)
            y, table = self.values(name), None
            if estimate.method == "martingale":
                y = self.martingales.correct(name).values
            elif estimate.method == "cv":
                table = np.column_stack(
                    list(control_table(self, known_means(self, controls)).values())
                )
            elif estimate.method != "plain":
                raise UsageError(f"The method {method!r} gives no joint region.")
            fits[name] = Fitted(estimate, residuals(y, table, k))
        return Region.of(fits)

    def report(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Writes one HTML page with the estimates, plots, and how to repeat them.

        Options as `summary`.
        """
        from simvrt.vrt.report import of_results

        of_results(self, **options).write(path)

    def find_warmup(self, output: str | None = None, rule: str = "mser") -> Warmup:
        """How long the warm-up of `output` is; left out, that of the slowest output.

        The rules are those of `sv.analysis.find_warmup`. They see the slices of the runs.
        """
        return warmup.find(self.timeline, output, rule)

    def with_warmup(self, moment: Moment | str) -> "Results":
        """The same runs with another warm-up: a time, an `sv.Count`, "auto" or a rule's name.

        It is rounded up to the end of a slice, and the new results' `warmup` says where that is.
        """
        edge, notes = warmup.choose(self.timeline, moment)
        records = [record.warmed_up_at(edge, self.timeline.width) for record in self.records]
        return Results(self.experiment, records, notes, self.timeline.moment(edge))

    def stability(self) -> Stability:
        """Whether each queue, level and tally is stable, slow to forget, or growing."""
        return self._stability

    def plan(self, output: str | None = None, precision: Wanted = 0.01) -> Plan:
        """How many runs, or how long ones, would give this precision."""
        return plan(self, output, precision)

    def first(self, replications: int) -> "Results":
        """The results as they stood after this many runs."""
        if whole("replications", replications, 1) > self.replications:
            raise UsageError(f"There are only {self.replications} runs, not {replications}.")
        count_groups(replications, self.sampling.group_size, 1, "An experiment")
        notes = () if self._new_warmup is None else self.notes  # else they are on the last look
        return Results(self.experiment, self.records[:replications], notes, self._new_warmup)

    def noted(self, *notes: str) -> "Results":
        return Results(
            self.experiment,
            self.records,
            tuple(dict.fromkeys((*self.notes, *notes))),
            self._new_warmup,
        )

    def has(self, output: str) -> bool:
        """Whether every run has a value for this output."""
        return output in self.kinds and not self._fault(output)

    def values(self, output: str) -> Floats:
        """An output's value in each run. Raises an error if any run has none."""
        if output not in self.kinds:
            raise unknown("output", output, self.outputs)
        if fault := self._fault(output):
            raise UsageError(fault)
        return self._column(output)

    def frame(self) -> "pd.DataFrame":
        """A row per run, in run order, and a column per output; NaN where a run has no value."""
        return self._frame({name: self._column(name) for name in self.outputs})

    def controls(self) -> "pd.DataFrame":
        """Each source's control in each run: the sum of its standardized draws in the window.

        That has mean exactly 0. It is divided by the root of the mean number of draws, for a
        variance near 1; a run's own number would bias it.
        A routing has a column for each branch but the last.
        """
        inputs, table = (
            diagnostics.input_tables(self.records),
            control_table(self, dict.fromkeys(self.sources)),
        )
        scales = {name: math.sqrt(own[:, 1].mean() or 1) for name, own in inputs.items()}
        return self._frame({str(key): table[key] / scales[key.source] for key in table})

    def draws(self) -> "pd.DataFrame":
        """How many values each run drew from each stream, warm-up included."""
        return self._frame(diagnostics.draw_counts(self.records))

    def series(self, name: str, run: int = 0) -> Series:
        """The times and values of a tally or level named in `keep`, warm-up included."""
        if whole("run", run, 0) >= self.replications:
            raise UsageError(f"There is no run {run}: they go from 0 to {self.replications - 1}.")
        if name not in self.records[run].series:
            raise UsageError(
                f"{name!r} was not kept. Ask for it with sv.run(..., keep=[{name!r}])."
            )
        series = self.records[run].series[name]
        return type(series)(*(part.copy() for part in series))

    @property
    def title(self) -> str:
        params = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in self.params.items())
        parts = [f"{self.replications} run{'s' * (self.replications != 1)}", repr(self.sampling)]
        parts += describe_window(self.until, self.warmup)
        return (
            f"{self.model}{f'({params})' if params else ''}: {', '.join(parts)}, seed {self.seed}"
        )

    def table(self) -> Table:
        if self.groups > 1 or not all(self._refusal(name, "auto") for name in self.outputs):
            return self.summary().table()
        rows = [[name, f"{self._column(name).mean():.6g}"] for name in self.outputs]
        notes = [f"An interval needs {2 * self.replications} replications or more."]
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return Table(self.title, ["output", "mean"], rows, "<>", notes)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.records, self.kinds, self.until)

    @cached_property
    def quantiles(self) -> dict[str, tuple[str, float]]:
        """The tally and the share behind each output that is a quantile."""
        return {name: of for record in self.records for name, of in record.quantiles.items()}

    @property
    def lost_quantiles(self) -> list[str]:
        """Those that a change of the warm-up left without a value."""
        kept, changed = self.experiment.keep, self._new_warmup is not None
        return [
            name for name, (tally, _) in self.quantiles.items() if changed and tally not in kept
        ]

    @cached_property
    def _stability(self) -> Stability:
        records = self.records[: _SCREENED_GROUPS * self.sampling.group_size]
        timeline = Timeline(records, self.kinds, self.until)
        return screen(self.title, timeline, self.waiting, self.sampling.group_size)

    @cached_property
    def _long_run(self) -> LongRun:
        return LongRun(self)

    @cached_property
    def martingales(self) -> MartingaleFit:
        return MartingaleFit(
            self.records, self.sampling.group_size, self.until is not None, self.values
        )

    def automatic(self, output: str) -> Method:
        if self.groups == 1:
            enough = self._long_run.suits_controls(output)
        else:
            enough = self.groups >= FEWEST_GROUPS
        random = self.sampling.unbiased and any(each.slices.controls for each in self.records)
        return "martingale" if enough and random and not self._undersampled else "plain"

    def cautions(self, output: str, asked: Method, method: Method) -> Iterator[str]:
        """The warnings on one output, under the `method` that answers what was `asked` for."""
        if method == "martingale" and self.groups > 1:
            yield from self.martingales.warnings(output)
        if self._undersampled and (method == "martingale" or (asked, method) == ("auto", "plain")):
            yield (
                f"{self._undersampled}. If that matters to the output, the interval may cover "
                "less often than stated, and more so under 'martingale', which 'auto' therefore "
                "avoids. Make more or longer runs."
            )
        own = self.kinds[output] == "whole run" and output not in self.quantiles
        if own and self.warmup != self.experiment.warmup:
            yield "This is the model's own value, which the change of the warm-up did not reach."
        yield from self._stability.warnings_on(output)

    def _refusal(self, output: str, method: Method) -> str | None:
        """Why this output has no interval, though others may."""
        if self.groups == 1:
            return self._long_run.refusal(output)
        return warmup.unweighable(self, output) if method == "weighted" else None

    def _column(self, output: str) -> Floats:
        absent = 0.0 if self.kinds[output] in ("total", "rate") else math.nan
        return np.array([record.outputs.get(output, absent) for record in self.records])

    def _fault(self, output: str) -> str | None:
        if output in self.lost_quantiles:
            return (
                f"Output {output!r} is a quantile, which cannot follow a change of the warm-up. "
                f"Run again with that warm-up, or with keep=[{self.quantiles[output][0]!r}]."
            )
        bad = np.flatnonzero(~np.isfinite(self._column(output)))
        if not len(bad):
            return None
        where = f"in {len(bad)} of {self.replications} runs (first in run {bad[0]})"
        return f"Output {output!r} " + _FAULTS[self.kinds[output]].format(where)

    def _frame(self, columns: dict[str, Floats]) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(columns, index=pd.RangeIndex(self.replications, name="run"))


_FAULTS = {
    "mean": "has no observations after the warm-up {}. Lengthen the runs, or check that the model "
    "records it.",
    "time average": "has no time to be averaged over {}. Check that the clock runs on after the "
    "warm-up.",
    "rate": "has no time to be divided by {}. Check that the clock runs on after the warm-up.",
    "total": "overflowed {}. Check what the model adds to it.",
    "whole run": "is NaN, infinite or absent {}. Check that the model gives it a value, and that "
    "there are observations to compute it from.",
}
