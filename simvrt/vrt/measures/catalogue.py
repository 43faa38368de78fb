"""Makes the measure that a name stands for."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from simvrt.analysis import Estimate
from simvrt.arrays import Steps
from simvrt.errors import UsageError, label, unknown
from simvrt.recording.record import Record
from simvrt.vrt import names
from simvrt.vrt.measures.distributions import Quantile, Share, Values
from simvrt.vrt.measures.means import AsItComes, PerObservation, PerRun, on_lacking
from simvrt.vrt.measures.measure import Measure
from simvrt.vrt.measures.periods import ByPeriod, Period
from simvrt.vrt.measures.ratios import Ratio
from simvrt.vrt.repeating import in_detail
from simvrt.vrt.runs import Runs


class Catalogue:
    """The measures of one set of runs. An output of the model's own comes before any other name."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._measures: dict[str, Measure] = {}
        self._values: dict[str, Values] = {}
        self._periods: dict[str, ByPeriod] = {}

    def __getitem__(self, name: str) -> Measure:
        if label("an output", name) not in self._measures:
            self._measures[name] = self._make(name)
        return self._measures[name]

    def fault(self, name: str) -> str | None:
        """Why there is no such measure."""
        try:
            self[name]
        except UsageError as error:
            return str(error)
        return None

    def named(self, output: str, per: names.Per | None) -> str:
        """With `per`, if that makes a difference to this output."""
        name = names.with_per(output, per)
        return name if self.can_pool(output) else output

    def can_pool(self, output: str) -> bool:
        """Whether the runs' observations of this output can be taken together."""
        runs = self._runs
        if output in runs.quantiles:
            return 0 < runs.quantiles[output][1] < 1
        return runs.kinds.get(output) in ("mean", "time average", "rate")

    def must_pool(self, output: str) -> bool:
        """Whether some runs, but not all, have no observation to give this output a value."""
        runs = self._runs
        tally = runs.quantiles[output][0] if output in runs.quantiles else output
        if runs.kinds.get(tally) != "mean" or output in runs.lost_quantiles:
            return False
        lacking = np.isnan(runs.column(tally))
        return bool(lacking.any() and not lacking.all()) and self.can_pool(output)

    def values_of(self, name: str) -> Values:
        if label("a tally or level", name) not in self._values:
            sections = [each.sections for each in self._detailed if each.sections]
            self._values[name] = Values(self._runs, name, sections)
        return self._values[name]

    def periods_of(self, output: str) -> ByPeriod:
        """Of a ratio, those of its numerator."""
        if terms := self._terms_of(output):
            return self.periods_of(terms[0])
        if not self._runs.experiment.period:
            raise UsageError(
                "These runs were not recorded by period. Run them with the length of one, such as "
                "period=60 (or --period 60)."
            )
        if (output := names.spelled(output, self._runs.kinds)) not in self._periods:
            self._periods[output] = ByPeriod(self._runs, output, self._detailed)
        return self._periods[output]

    @cached_property
    def _detailed(self) -> Sequence[Record]:
        return in_detail(self._runs)

    def _make(self, name: str) -> Measure:
        runs = self._runs
        if (name := names.spelled(name, runs.kinds)) in runs.kinds:
            pools = self.must_pool(name) or self._needs_sections(name)
            return self._per_observation(name) if pools else AsItComes(runs, name)
        match names.parsed(name):
            case "per_run", output:
                return PerRun(runs, names.spelled(output, runs.kinds))
            case "per_observation", output:
                return self._per_observation(names.spelled(output, runs.kinds))
            case "quantile", arguments:
                tally, (share,) = names.with_numbers("quantile", arguments, 1)
                return Quantile(self.values_of(tally), share)
            case "share", arguments:
                tally, (low, high) = names.with_numbers("share", arguments, 2)
                return Share(self.values_of(tally), low, high)
            case "period", arguments:
                output, (start,) = names.with_numbers("period", arguments, 1)
                return self._period(output, start)
        if terms := self._terms_of(name):
            return Ratio(runs, self[terms[0]], self[terms[1]], terms[1])
        raise unknown("output", name, runs.outputs)

    def _needs_sections(self, output: str) -> bool:
        """A lone run's percentile has its interval from those, unless its values were kept."""
        runs = self._runs
        if runs.replications > 1 or output not in runs.quantiles or not runs.records[0].sections:
            return False
        tally, share = runs.quantiles[output]
        kept = runs.records[0].series.get(tally)
        is_by_sections = kept is None or isinstance(kept, Steps)
        return is_by_sections and not self.fault(names.name_of("quantile", tally, share))

    def _per_observation(self, output: str) -> Measure:
        runs = self._runs
        if output not in runs.kinds:
            raise unknown("output", output, runs.outputs)
        if not self.can_pool(output):
            raise UsageError(
                f"Output {output!r} is one number per run, so it has no mean per observation. To "
                "divide it by a count, use `ratio`."
            )
        if output in runs.quantiles:
            tally, share = runs.quantiles[output]
            return _PooledQuantile(self.values_of(tally), share)
        if runs.is_zero_if_absent(output) and any(output not in r.kinds for r in runs.records):
            return PerRun(runs, output)  # those runs have no time to weigh their 0 by
        if not np.isfinite(runs.timeline.window(output)).all():
            raise UsageError(runs.fault(output))
        return PerObservation(runs, output)

    def _period(self, output: str, start: float) -> Measure:
        if terms := self._terms_of(output):
            return self[names.ratio_of(*(names.name_of("period", each, start) for each in terms))]
        return Period(self.periods_of(output), start)

    def _terms_of(self, name: str) -> tuple[str, str] | None:
        """If it names a ratio."""
        call = None if label("an output", name) in self._runs.kinds else names.parsed(name)
        if call is None or call[0] != "ratio":
            return None
        if "," not in call[1]:
            raise names.malformed(*call)
        return max(names.pairs(call[1]), key=lambda pair: sum(map(self._is_a_name, pair)))

    def _is_a_name(self, text: str) -> bool:
        is_a_call = bool(names.parsed(text)) and text.count("(") == text.count(")")
        return is_a_call or names.spelled(text, self._runs.kinds) in self._runs.kinds


class _PooledQuantile(Quantile):
    """Under the name of an output, which would suggest the mean of the runs' own percentiles."""

    def notes(self, estimate: Estimate) -> Iterator[str]:
        yield from super().notes(estimate)
        for output in self.outputs:
            yield from on_lacking(self.runs, output, "percentile")
