"""The methods of `Sim` that make tallies, levels and counters."""

from collections.abc import Iterable
from functools import partial

from simvrt.errors import UsageError, label
from simvrt.kernel.classes import Classes
from simvrt.kernel.monitors import Counter, Level, Tally
from simvrt.models.marks import Marks
from simvrt.recording.recorder import Recorder


class Monitors:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._marks: dict[str, Marks] = {}  # of each tally
        self._counters: dict[str, Counter] = {}

    def tally(
        self, name: str, *, quantiles: Iterable[float] = (), thresholds: Iterable[float] = ()
    ) -> Tally:
        """Gives a tally, which collects observations such as each customer's wait.

        Parameters
        ----------
        name : str
            The name of the output that holds the mean of the observations.
        quantiles : list of float, optional
            Each adds an output with that quantile of one run's observations: 0.9 adds `name.p90`.
            `Results.quantile` gives that of all runs together, and needs nothing here.
        thresholds : list of float, optional
            Each adds an output with the share of observations above it: 5 adds `name.over_5`.

        Returns
        -------
        Tally
            Call its `record(x)` for each observation, or `record(x, by=label)` to split by class.

        Raises
        ------
        UsageError
            If the tally already exists, and other quantiles or thresholds are given now.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     wait = sim.tally("wait", quantiles=[0.5], thresholds=[5])
        ...     for minutes in 0, 1, 2, 4, 13:
        ...         wait.record(minutes)
        >>> outputs = sv.run_one(model, run=0, seed=1, until=1)
        >>> outputs["wait"], outputs["wait.p50"], outputs["wait.over_5"]
        (4.0, 2.0, 0.2)
        """
        marks = Marks.of(quantiles, thresholds)
        if label("a tally", name) not in self._recorder.tallies:
            return self._tally(marks, name)
        if any(marks) and marks != self._marks.get(name):
            raise UsageError(f"Tally {name!r} exists. Give its options when it is first made.")
        return self._recorder.tallies[name]

    def level(
        self,
        name: str,
        initial: float = 0,
        *,
        from_start: bool = False,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> Level:
        """Makes a level, which follows a quantity that changes in steps, such as a stock.

        Parameters
        ----------
        name : str
            The name of the output that holds its time average.
        initial : float, default 0
            Its value until it is first changed.
        from_start : bool, default False
            A level that is made after the run has started is averaged from then on. With True it
            is averaged from the start instead, and counts as 0 until it was made.
        quantiles : list of float, optional
            Each adds an output: 0.9 adds `name.p90`, the value that the level keeps at or below for
            90% of a run's time. With 1 it is `name.p100`, the run's maximum.
        thresholds : list of float, optional
            Each adds an output with the share of the time above it: 4 adds `name.over_4`.

        Returns
        -------
        Level
            Change it with `set(x)` or `add(dx)`, and read its `value`.

        Examples
        --------
        A machine that breaks down at time 8 is up for 80% of a run of length 10:

        >>> import simvrt as sv
        >>> def model(sim):
        ...     up = sim.level("up", initial=1)
        ...     def breakdown():
        ...         yield sim.env.timeout(8)
        ...         up.set(0)
        ...     sim.env.process(breakdown())
        >>> sv.run_one(model, run=0, seed=1, until=10)["up"]
        0.8
        """
        recorder, marks = self._recorder, Marks.of(quantiles, thresholds)
        state = recorder.journal.add_state(label("a level", name))
        since = recorder.counted_since if from_start and recorder.env.started else None
        level = Level(recorder.env, name, initial, state, since)
        recorder.add(level)
        marks.add_to_gauge(recorder, name, level, since)
        return level

    def counter(self, name: str, *, per_time: bool = False) -> Counter:
        """Gives a counter, which counts occurrences such as lost customers.

        Parameters
        ----------
        name : str
            The name of the output that holds the total after the warm-up.
        per_time : bool, default False
            Whether to divide that total by the time after the warm-up, which makes it a rate.

        Returns
        -------
        Counter
            Call its `add()` for each occurrence, or `add(n)` for several. With `by=label` it is
            also counted by class.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     parts = sim.counter("parts", per_time=True)
        ...     def machine():
        ...         while True:
        ...             yield sim.env.timeout(2)
        ...             parts.add()
        ...     sim.env.process(machine())
        >>> sv.run_one(model, run=0, seed=1, warmup=5, until=25)["parts"]
        0.5
        """
        counter = self._counters.get(label("a counter", name))
        if counter is None or counter.per_time != per_time:
            return self._counter(per_time, name)
        return counter

    def _tally(self, marks: Marks, name: str) -> Tally:
        tally, self._marks[name] = Tally(name), marks
        tally.classes = Classes(name, partial(self._tally, marks))
        self._recorder.add(tally)
        marks.add_to_tally(self._recorder, tally)
        return tally

    def _counter(self, per_time: bool, name: str) -> Counter:
        counter = self._counters[name] = Counter(name, per_time)
        counter.classes = Classes(name, partial(self._counter, per_time))
        self._recorder.add(counter)
        return counter
