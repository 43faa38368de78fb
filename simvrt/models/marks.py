"""The quantiles and thresholds that a model asks of a monitor, each of which adds an output."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from simvrt.checks import collection
from simvrt.errors import finite, probability
from simvrt.kernel.monitors import Gauge, ShareOver, Tally, TimeAverage
from simvrt.kernel.occupancy import Occupancy, Stock
from simvrt.recording.recorder import Recorder


class Marks(NamedTuple):
    quantiles: list[float]
    thresholds: list[float]

    @classmethod
    def of(cls, quantiles: Iterable[float] | float, thresholds: Iterable[float] | float) -> Self:
        return cls(
            [probability("A quantile", q) for q in _several("The quantiles", quantiles)],
            [finite("A threshold", x) for x in _several("The thresholds", thresholds)],
        )

    def add_to_tally(self, recorder: Recorder, tally: Tally) -> None:
        recorder.add_quantiles(tally.name, self.quantiles)
        for threshold in self.thresholds:
            recorder.add(ShareOver(_over(tally.name, threshold), tally, threshold))

    def add_to_gauge(
        self, recorder: Recorder, name: str, gauge: Gauge, since: float | None = None
    ) -> None:
        """`name` is that of the gauge's first value. With `since`, it counts as 0 until now."""
        env = recorder.env
        start = env.now if since is None else since
        recorder.add_quantiles(name, self.quantiles)
        for threshold in self.thresholds:
            share = TimeAverage(env, _over(name, threshold), gauge, threshold, start)
            if since is not None:
                share.outputs[_over(name, threshold)] = "rate"  # whose time runs from the start
            recorder.add(share)

    def add_to_place(self, recorder: Recorder, name: str, monitor: Occupancy | Stock) -> None:
        """They are of a stock's level, or of the number present, which then gets an output too."""
        if isinstance(monitor, Stock):
            self.add_to_gauge(recorder, f"{name}.level", monitor)
        elif any(self):
            present, env = f"{name}.present", recorder.env
            recorder.add(TimeAverage(env, present, monitor, None, env.now))
            self.add_to_gauge(recorder, present, monitor)


def _over(name: str, threshold: float) -> str:
    return f"{name}.over_{threshold:.10g}"


def _several(what: str, values: Iterable[float] | float) -> list[float]:
    if type(values) is tuple and not values:  # the default, which is met many times in each run
        return []
    return list(collection(what, values)) if isinstance(values, Iterable) else [values]
