"""Reasons to doubt that an interval covers as often as it says."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from simvrt.analysis import Estimate, skewness
from simvrt.analysis.groups import rare
from simvrt.analysis.settling import VISIBLE, Bias
from simvrt.arrays import two_digits
from simvrt.cautions import Cause, Caution, as_caution, in_order
from simvrt.vrt.doubts import diagnostics, purity, requests
from simvrt.vrt.martingale.fitness import Unfit
from simvrt.vrt.measures.measure import Measure
from simvrt.vrt.methods import Method
from simvrt.vrt.runs import Runs
from simvrt.vrt.warmup import cycles
from simvrt.vrt.warmup.start import StartBias

_AIM = 0.1  # standard errors, to which a suggested warm-up should bring the bias
_SLOWER = 1.5  # a queue's last traces of its start fade more slowly than its memory says
_FEW_GROUPS = 3  # so few can agree closely by chance, and do so too often
_FEW_OCCASIONS = 10  # from fewer, nothing shows whether an output is skewed
_FEW_EVENTS = 30  # slices in which an output is not 0; they come in clusters, so are fewer still
_LENGTHEN = "Lengthen the warm-up, and the runs with it."


class Doubts:
    """The warnings on one experiment's runs."""

    def __init__(self, runs: Runs, unfit: list[Unfit]) -> None:
        self._runs, self._unfit = runs, unfit
        self._skewness: dict[Measure, float] = {}

    @cached_property
    def on_every_output(self) -> tuple[str, ...]:
        runs = self._runs
        found = (
            *(as_caution(each, Cause.STUDY) for each in runs.warnings),
            *purity.warnings(runs.records),
            *requests.stuck(runs.records),
            *diagnostics.unused_clock(runs.records),
            *runs.screening.warnings_on_queues(),
            *diagnostics.biased_sampling(runs.records, runs.sampling),
            *diagnostics.lost_synchronization(runs.records, runs.sampling),
            *cycles.split_cycle(runs.screened),
        )
        return in_order(found)

    def on_measure(self, measure: Measure, estimate: Estimate, asked: Method) -> Iterator[str]:
        """The warnings on one output or other measure alone, but for that on the `start_bias`."""
        runs = self._runs
        yield from measure.warnings(estimate)
        for output in measure.outputs:
            yield from diagnostics.own_value(runs, output)
            if measure.has_start_bias:
                yield from runs.screening.warnings_on(output)
            if runs.kinds[output] in ("time average", "rate"):
                yield from diagnostics.idle_ends(runs.records)
        if not estimate.std_error:
            return
        # The first of each cause, or a model with ten skewed stays would say so ten times.
        doubts = [each.warning for each in self._unfit if asked in each.methods]
        yield from {each.cause: each for each in reversed(doubts)}.values()
        if measure.course:
            yield from self._on_rare_events(measure.course)
        if runs.groups > 1:
            yield from self._on_skewness(measure, estimate.method == "martingale")
            yield from self._on_few_runs(measure.course, estimate)

    def notes(self, measure: Measure, estimate: Estimate) -> Iterator[str]:
        for output in measure.outputs:
            yield from requests.withdrawn(self._runs.records, output)
        yield from measure.notes(estimate)

    def start_bias(self, output: str | None, estimate: Estimate, drift: float | None) -> Bias:
        """`drift` is that which a martingale fit to many runs has found, if there is one."""
        runs = self._runs
        if not runs.screened.seeks_long_run:
            return Bias()
        if output is None or output not in runs.screened.outputs:
            # With no course over time to go by, it is taken to follow the slowest state.
            errors, memory, _ = self._start.of_the_states()
            plain = estimate.std_error * math.sqrt(np.fmax(estimate.variance_ratio, 1))
            return Bias(errors * plain, memory, rough=True)
        found = self._start.bias(output)
        if drift is not None:
            return found if abs(found.size) > abs(drift) else found._replace(size=drift)
        return found._replace(rough=estimate.method == "martingale")

    def skewness(self, measure: Measure) -> float:
        """That of a group's mean; 0 if chance could explain it."""
        if measure not in self._skewness:
            self._skewness[measure] = self._find_skewness(measure)
        return self._skewness[measure]

    @cached_property
    def _start(self) -> StartBias:
        return StartBias(self._runs.screened, self._runs.screened.start)

    def _on_rare_events(self, output: str) -> Iterator[str]:
        timeline = self._runs.screened
        if output not in timeline.outputs or timeline.runs < self._runs.replications:
            return
        moved = timeline.window(output).sums != 0
        once_in_every_run = (moved.sum(axis=1) == 1).all()
        if moved.sum() < min(_FEW_EVENTS, moved.size / 4) and not once_in_every_run:
            yield rare(
                f"This was 0 nearly all the time: it rests on about {moved.sum()} events, so the "
                "interval may be far too narrow. Make more or longer runs."
            )

    def _on_skewness(self, measure: Measure, corrected: bool) -> Iterator[str]:
        runs, output = self._runs, measure.course
        corrected = corrected or measure.leeway is not None  # which widens it for skewness
        if not corrected and output and (brief := runs.screening.uncorrected_warnings_on(output)):
            yield from brief
            return
        skew = self.skewness(measure)
        limit = skewness.TOLERATED_IF_CORRECTED if corrected else skewness.TOLERATED
        if skew**2 / runs.groups > limit:
            unit = "runs" if runs.groups == runs.replications else "groups"
            text = (
                f"so an interval from {runs.groups} {unit} may cover less often than stated. "
                "Make more or longer runs."
            )
            general = f"The runs are skewed, {text}"
            yield Caution(
                f"The runs are skewed (by about {skew:.1f}), {text}", Cause.SHORT, "", general
            )

    def _find_skewness(self, measure: Measure) -> float:
        runs, tables = self._runs, []
        if runs.screened.runs == runs.replications and measure.spans_the_window:
            sliced = (name for name in measure.outputs if name in runs.screened.outputs)
            windows = (each for each in map(runs.screened.window, sliced) if each.weights.any())
            tables = [each.merged(min(each.size, skewness.PARTS)).deviations for each in windows]
        if not (measure.course and tables):
            tables.append(measure.values[:, None])
        return max((skewness.of_groups(each, runs.sampling.group_size) for each in tables), key=abs)

    def _on_few_runs(self, output: str | None, estimate: Estimate) -> Iterator[str]:
        runs = self._runs
        if runs.replications >= _FEW_OCCASIONS:
            return
        if output is None:
            yield from [] if runs.warmup else [_ONCE_PER_RUN]
            return
        window = runs.screened.window(output) if output in runs.screened.outputs else None
        if window is None or (window.sums != 0).sum(axis=1).max() == 1:
            if not runs.warmup and output not in runs.quantiles:
                yield _ONCE_PER_RUN
        elif runs.groups <= _FEW_GROUPS and estimate.method == "plain":
            parts = window.merged(min(window.size, 4)).deviations
            error = math.sqrt(parts.var(axis=0, ddof=1).mean() / parts.size)
            if runs.kinds[output] == "total":
                error *= runs.screened.length
            if estimate.half_width < error:
                yield _AGREED_BY_CHANCE


_ONCE_PER_RUN = Caution(
    "Each run gives just one value of this, and so few runs can easily miss a costly day. The "
    f"interval may cover less often than stated. Make {_FEW_OCCASIONS} runs or more.",
    Cause.SHORT,
    "few",
)
_AGREED_BY_CHANCE = Caution(
    "These few runs agree more closely than their own ups and downs would allow, so the interval "
    f"is too narrow. Make {_FEW_OCCASIONS} runs or more.",
    Cause.SHORT,
    "chance",
)


def on_start(bias: Bias, estimate: Estimate) -> Iterator[str]:
    """A warning, if the start of the runs shifts the estimate visibly."""
    if not estimate.std_error or abs(bias.size) <= VISIBLE * estimate.std_error:
        return
    more = _SLOWER * bias.memory * math.log(abs(bias.size) / estimate.std_error / _AIM)
    remedy = _LENGTHEN
    if more:
        remedy = f"Add about {two_digits(more):g} units of time to it, and as much to the runs."
    cause = "The warm-up is too short: the way that the runs start"
    effect = f"still shifts this estimate, by roughly {bias.size:+.2g}"
    if bias.rough:
        effect = "still shows in the model's state, and may shift this estimate"
    general = f"{cause} still shifts the estimates. {_LENGTHEN}"
    yield Caution(f"{cause} {effect}. {remedy}", Cause.START, general=general)
