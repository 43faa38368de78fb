"""The runs of one experiment, and the values of their outputs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from simvrt.analysis.groups import count_groups
from simvrt.arrays import Floats
from simvrt.errors import UsageError, label, unknown, whole
from simvrt.execution.experiment import Experiment
from simvrt.kernel.classes import family_of
from simvrt.kernel.monitors import OutputKind
from simvrt.recording.moments import Moment
from simvrt.recording.record import Record
from simvrt.vrt import faults, names
from simvrt.vrt.ordering import in_families
from simvrt.vrt.timeline import Timeline
from simvrt.vrt.warmup import choice
from simvrt.vrt.warmup.screening import Screening, screen

_SCREENED_GROUPS = 200  # more would add time and little else


class Runs:
    """The records of one experiment. It holds the data, and an `Estimator` the methods.

    `warnings` are on how the runs were made, and `remarks` likewise but no cause for doubt. A
    `new_warmup` is one that the records were changed to after they were made.
    """

    def __init__(
        self,
        experiment: Experiment,
        records: Sequence[Record],
        *,
        warnings: tuple[str, ...] = (),
        remarks: tuple[str, ...] = (),
        new_warmup: Moment | None = None,
    ) -> None:
        self.experiment, self.records = experiment, tuple(records)
        self.warnings, self.remarks, self._new_warmup = warnings, remarks, new_warmup
        self.until, self.sampling = experiment.until, experiment.sampling
        self.warmup = experiment.warmup if new_warmup is None else new_warmup
        self.replications = len(self.records)
        self.groups = self.replications // self.sampling.group_size
        self.kinds: dict[str, OutputKind] = {}
        for record in self.records:
            self.kinds.update(record.kinds)
        self.outputs = in_families(self.kinds)
        self.incidental = {name for record in self.records for name in record.incidental}
        self.sources = tuple(dict.fromkeys(name for each in self.records for name in each.inputs))
        self._columns: dict[str, Floats] = {}
        self.waiting = _still_waiting(self.records)

    def with_warmup(self, moment: Moment | str) -> "Runs":
        """With the warnings of that choice, in place of these runs' own."""
        edge, warnings = choice.choose(self.timeline, moment)
        return Runs(
            self.experiment,
            [record.warmed_up_at(edge, self.timeline.width) for record in self.records],
            warnings=warnings,
            remarks=self.remarks,
            new_warmup=self.timeline.moment(edge),
        )

    def first(self, replications: int) -> "Runs":
        if whole("replications", replications, 1) > self.replications:
            raise UsageError(f"There are only {self.replications} runs, not {replications}.")
        count_groups(replications, self.sampling.group_size, 1, "An experiment")
        # Any warnings but those on a new warm-up are about the study's last look.
        warnings = () if self._new_warmup is None else self.warnings
        records = self.records[:replications]
        return Runs(self.experiment, records, warnings=warnings, new_warmup=self._new_warmup)

    def warned(self, *warnings: str) -> "Runs":
        """A copy with more warnings."""
        return Runs(
            self.experiment,
            self.records,
            warnings=tuple(dict.fromkeys((*self.warnings, *warnings))),
            remarks=self.remarks,
            new_warmup=self._new_warmup,
        )

    def record(self, run: int) -> Record:
        if whole("run", run, 0) >= self.replications:
            raise UsageError(f"There is no run {run}: they go from 0 to {self.replications - 1}.")
        return self.records[run]

    def to_run_again(self) -> Experiment | None:
        """The experiment that makes these runs, with their present warm-up. A store has none."""
        if getattr(self.experiment.model, "is_stored", False):
            return None
        return replace(self.experiment, warmup=self.warmup)

    def with_counts_of(self, others: Iterable["Runs"]) -> "Runs":
        """With a 0 for what only other scenarios counted: a class, or a kind of lost request."""
        lacking: dict[str, OutputKind] = {
            name: kind
            for each in others
            for name, kind in each.kinds.items()
            if name not in self.kinds
            and each.is_zero_if_absent(name)
            and self._could_have(name, each)
        }
        if not lacking:
            return self
        runs = self.warned()
        runs.kinds |= lacking
        runs.incidental |= {name for name in lacking if not family_of(name)}
        runs.outputs = in_families(runs.kinds)
        return runs

    def _could_have(self, output: str, other: "Runs") -> bool:
        if output in other.incidental:
            return output.rpartition(".")[0] in self.waiting
        return family_of(output) in self.kinds

    def is_zero_if_absent(self, output: str) -> bool:
        """A count is, and so is the queue at a store from which a run never got anything."""
        kind = self.kinds[output]
        return kind in ("total", "rate") or (kind == "time average" and output in self.incidental)

    def has(self, output: str) -> bool:
        """Whether every run has a value for this output."""
        return output in self.kinds and not self.fault(output)

    def values(self, output: str) -> Floats:
        """An output's value in each run. Raises an error if any run has none."""
        if label("an output", output) not in self.kinds:
            if names.parsed(output):
                raise UsageError(
                    f"This needs an output with a value in each run, and {output!r} is of all runs "
                    "together. For a percentile, use a threshold's share such as `wait.over_30`."
                )
            raise unknown("output", output, self.outputs)
        if fault := self.fault(output):
            raise UsageError(fault)
        return self.column(output)

    def column(self, output: str) -> Floats:
        """As `values`, but with NaN where a run has none."""
        if output not in self._columns:
            absent = 0.0 if self.is_zero_if_absent(output) else math.nan
            self._columns[output] = np.array([r.outputs.get(output, absent) for r in self.records])
        return self._columns[output].copy()

    def fault(self, output: str) -> str | None:
        """Why some run has no value for this output."""
        if output in self.lost_quantiles:
            return faults.lost_quantile(output, self.quantiles[output][0])
        return faults.without_value(output, self.kinds[output], self.column(output), self.records)

    @cached_property
    def quantiles(self) -> dict[str, tuple[str, float]]:
        """The tally and the share behind each output that is a quantile."""
        return {name: of for record in self.records for name, of in record.quantiles.items()}

    @property
    def lost_quantiles(self) -> list[str]:
        """Those that a change of the warm-up left without a value."""
        if self._new_warmup is None:
            return []
        kept = self.experiment.keep
        return [name for name, (tally, _) in self.quantiles.items() if tally not in kept]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.records, self.kinds, self.until, lone=self.groups == 1)

    @cached_property
    def screened(self) -> Timeline:
        """The timeline of as many runs as the screens need."""
        if self.groups <= _SCREENED_GROUPS:
            return self.timeline
        records = self.records[: _SCREENED_GROUPS * self.sampling.group_size]
        return Timeline(records, self.kinds, self.until)

    @cached_property
    def screening(self) -> Screening:
        return screen(self.screened, self.waiting, self.sampling.group_size)


def _still_waiting(records: Sequence[Record]) -> dict[str, float]:
    """The mean number left in each resource's queue."""
    places = dict.fromkeys(name for record in records for name in record.waiting)
    return {name: sum(r.waiting.get(name, 0) for r in records) / len(records) for name in places}
