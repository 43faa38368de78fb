"""The runs of one experiment, and the estimates that they give."""

import math
import reprlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from simvrt.analysis import Estimate, t_interval
from simvrt.analysis.estimate import check_confidence
from simvrt.analysis.groups import count_groups
from simvrt.analysis.shrinkage import one_thread
from simvrt.analysis.strata import Boundaries
from simvrt.arrays import Floats
from simvrt.errors import UsageError, unknown, whole
from simvrt.models.experiment import Experiment
from simvrt.models.record import Kind, Record, Series
from simvrt.vrt import diagnostics
from simvrt.vrt.inputs import Controls, controlled, poststratified
from simvrt.vrt.martingale import MartingaleFit
from simvrt.vrt.summary import Summary
from simvrt.vrt.table import ShownAsTable, Table

if TYPE_CHECKING:
    import pandas as pd

Method = Literal["auto", "plain", "cv", "ps", "martingale"]
METHODS: tuple[Method, ...] = get_args(Method)

_MARTINGALE_GROUPS = 3


class Results(ShownAsTable):
    """What `sv.run` returns. Reading it changes nothing."""

    def __init__(self, experiment: Experiment, records: Sequence[Record]) -> None:
        self._experiment = experiment
        self.model = experiment.name
        self.params = dict(experiment.params)
        self.seed = experiment.seed
        self.until, self.warmup = experiment.until, experiment.warmup
        self.sampling = experiment.sampling
        self.records = tuple(records)
        self.replications = len(self.records)
        self._kinds: dict[str, Kind] = {}
        for record in self.records:
            self._kinds.update(record.kinds)
        self.outputs = tuple(self._kinds)
        self.waiting = diagnostics.still_waiting(self.records)
        self._undersampled = diagnostics.undersampled(self.records)
        self.warnings = (
            *diagnostics.stray_generators(self.records),
            *diagnostics.overloaded(self.records),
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
        source, or with inputs too heavy-tailed or too rare for this many runs.

        `controls`, for "cv": names of sources, or a mapping of outputs to their known means, in
        which a source maps to None. Left out, it means every source.
        `variate`, for "ps": the source to stratify on; left out, the model's first.
        """
        asked, method = method, self._resolve(method, controls, variate)
        check_confidence(confidence)
        y, k = self.values(output), self.sampling.group_size
        if method == "cv":
            estimate = controlled(self, y, controls, confidence)
        elif method == "ps":
            estimate = poststratified(self, y, variate, strata, boundaries, confidence)
        elif method == "martingale":
            count_groups(len(y), k, _MARTINGALE_GROUPS, "The method 'martingale'")
            with one_thread():
                estimate = self._martingales.estimate(output, y, confidence)
        else:
            estimate = t_interval(y, group_size=k, confidence=confidence)
        if self._undersampled and (method == "martingale" or (asked, method) == ("auto", "plain")):
            estimate = estimate.warned(
                f"{self._undersampled}. If that matters to the output, the interval may cover "
                "less often than stated, and more so under 'martingale', which 'auto' therefore "
                "avoids. Make more or longer runs."
            )
        return estimate.warned(*self.warnings)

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
            missing = {name: fault for name in self.outputs if (fault := self._fault(name))}
            outputs = [name for name in self.outputs if name not in missing]
        names = [outputs] if isinstance(outputs, str) else outputs
        estimates = {name: self.estimate(name, method, confidence, **options) for name in names}
        return Summary(self.title, estimates, missing, self.waiting, self.warnings)

    def first(self, replications: int) -> "Results":
        """The results as they stood after this many runs."""
        if whole("replications", replications, 1) > self.replications:
            raise UsageError(f"There are only {self.replications} runs, not {replications}.")
        count_groups(replications, self.sampling.group_size, 1, "An experiment")
        return Results(self._experiment, self.records[:replications])

    def values(self, output: str) -> Floats:
        """An output's value in each run. Raises an error if any run has none."""
        if output not in self._kinds:
            raise unknown("output", output, self.outputs)
        if fault := self._fault(output):
            raise UsageError(fault)
        return self._column(output)

    def frame(self) -> "pd.DataFrame":
        """A row per run, in run order, and a column per output; NaN where a run has no value."""
        return self._frame({name: self._column(name) for name in self.outputs})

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
        return Series(*(part.copy() for part in self.records[run].series[name]))

    @property
    def title(self) -> str:
        params = ", ".join(f"{name}={reprlib.repr(value)}" for name, value in self.params.items())
        parts = [f"{self.replications} run{'s' * (self.replications != 1)}", repr(self.sampling)]
        parts += [f"until {self.until}"] * (self.until is not None)
        parts += [f"warm-up {self.warmup}"] * (self.warmup != 0)
        return (
            f"{self.model}{f'({params})' if params else ''}: {', '.join(parts)}, seed {self.seed}"
        )

    def table(self) -> Table:
        if self.replications > self.sampling.group_size:
            return self.summary().table()
        rows = [[name, f"{self._column(name).mean():.6g}"] for name in self.outputs]
        notes = [f"An interval needs {2 * self.replications} replications or more."]
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return Table(self.title, ["output", "mean"], rows, "<>", notes)

    @cached_property
    def _martingales(self) -> MartingaleFit:
        return MartingaleFit(self.records, self.sampling.group_size, self.until is not None)

    def _resolve(self, method: Method, controls: object, variate: object) -> Method:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        for owner, option, value in ("cv", "controls", controls), ("ps", "variate", variate):
            if value is not None:
                if method not in ("auto", owner):
                    raise UsageError(f"`{option}` belongs to the method {owner!r}, not {method!r}.")
                method = "cv" if owner == "cv" else "ps"
        if method != "auto":
            return method
        enough = self.replications >= _MARTINGALE_GROUPS * self.sampling.group_size
        random = any(record.slices.controls for record in self.records)
        return "martingale" if enough and random and not self._undersampled else "plain"

    def _column(self, output: str) -> Floats:
        absent = 0.0 if self._kinds[output] in ("total", "rate") else math.nan
        return np.array([record.outputs.get(output, absent) for record in self.records])

    def _fault(self, output: str) -> str | None:
        bad = np.flatnonzero(~np.isfinite(self._column(output)))
        if not len(bad):
            return None
        where = f"in {len(bad)} of {self.replications} runs (first in run {bad[0]})"
        return f"Output {output!r} " + _FAULTS[self._kinds[output]].format(where)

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
