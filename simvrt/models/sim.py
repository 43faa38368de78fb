"""`Sim`: what a model sees of simvrt."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

import simpy
from simpy.resources.base import BaseResource

from simvrt.errors import UsageError, label
from simvrt.kernel import watched
from simvrt.kernel.rates import Integral
from simvrt.models.marks import Marks
from simvrt.models.monitors import Monitors
from simvrt.models.places import Places
from simvrt.models.pools import Pools
from simvrt.models.schedule import Schedule, steps_of, timing_of
from simvrt.models.stand_ins.generator import Generator
from simvrt.models.stand_ins.standard import Random
from simvrt.models.stand_ins.variates import Variates
from simvrt.models.trace import Trace
from simvrt.recording.moments import Moment
from simvrt.recording.news.drawn import unseen_value
from simvrt.recording.recorder import Recorder
from simvrt.recording.sources import Draw, Source
from simvrt.streams import Distribution, Exponential, StreamManager
from simvrt.streams.adapted import as_distribution

Model: TypeAlias = Callable[..., Any]
"""A function `model(sim, **params)`, which sets up the processes of one run."""

Seen = TypeVar("Seen", bound=Callable[[], float] | BaseResource[Any, Any])

_UNIT_RATE = Exponential(rate=1)


class Sim(Monitors, Places, Pools):
    """What a model is given for one run: its clock, its random numbers and its monitors.

    A model is a function `model(sim, **params)`, and simvrt makes a new `Sim` for each run. A
    monitor is an object that turns what happens in the run into outputs: a tally, a level, a
    counter, or one of the resources below. Monitors leave the warm-up out of their outputs.

    Asking again for a stream, source, tally or counter by its name gives the same one.

    Attributes
    ----------
    env : simpy.Environment
        The run's clock. Start your processes on it, and simvrt advances it.
    run : int
        The number of this run, counted from 0.
    warmup : float or Count
        When the warm-up ends. With none, it is the clock's first value.
    until : float, Count or None
        When the run ends. With None, it ends at `stop` or after its last event.

    Examples
    --------
    >>> import simvrt as sv
    >>> def shop(sim):
    ...     gap = sim.source("gap", sv.Constant(2))
    ...     till = sim.station("till")
    ...     def arrivals():
    ...         while True:
    ...             till.serve(1.5)
    ...             yield sim.env.timeout(gap())
    ...     sim.env.process(arrivals())
    >>> sv.run_one(shop, run=0, seed=1, until=20)["till.utilization"]
    0.75
    """

    def __init__(self, streams: StreamManager, recorder: Recorder) -> None:
        Monitors.__init__(self, recorder)
        Places.__init__(self, recorder)
        Pools.__init__(self, recorder)
        self.env: simpy.Environment = recorder.env
        self.run: int = streams.run
        self.warmup: Moment = recorder.window.warmup or recorder.env.origin
        self.until: Moment | None = recorder.window.until
        self._streams = streams
        self._recorder = recorder
        self._env, self._journal = recorder.env, recorder.journal
        self._stand_ins: dict[str, Variates] = {}
        self._traces: dict[str, tuple[Draw, Trace]] = {}

    def stream(self, name: str) -> Draw:
        """Gives a stream: a named sequence of random numbers that are uniform in (0, 1).

        Parameters
        ----------
        name : str
            The stream's name. What other streams draw has no effect on its numbers.

        Returns
        -------
        callable
            `u()` gives the next uniform, and `u.take(n)` the next n as an array.

        Examples
        --------
        The share of random points that fall in a quarter circle is about π / 4:

        >>> import simvrt as sv
        >>> def darts(sim):
        ...     x, y = sim.stream("x").take(10_000), sim.stream("y").take(10_000)
        ...     return {"pi": 4 * (x**2 + y**2 < 1).mean()}
        >>> round(sv.run_one(darts, run=0, seed=1)["pi"], 1)
        3.1
        """
        return self._source(name, None)

    def source(self, name: str, distribution: Any) -> Draw:
        """Gives a source: a function that draws the values of one random input of the model.

        Each value of a distribution is made from one uniform of the stream of the same name. Give
        each input its own source, so that variance reduction can tell them apart.

        Parameters
        ----------
        name : str
            The name of the source and of its stream.
        distribution : Distribution or Trace
            What to draw from. It may also be a distribution of scipy.stats or of sim-tools. A
            `Trace` replays recorded values instead.

        Returns
        -------
        callable
            `draw()` gives the next value, and `draw.take(n)` the next n as an array.

        Raises
        ------
        UsageError
            If the name is already in use for another distribution or trace.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     service = sim.source("service", sv.Exponential(mean=2))
        ...     return {"first": service(), "mean": service.take(10_000).mean()}
        >>> round(sv.run_one(model, run=0, seed=1)["mean"], 1)
        2.0
        """
        if isinstance(distribution, Trace):
            if label("a source", name) not in self._traces:
                self._traces[name] = distribution.reader(name), distribution
            draw, trace = self._traces[name]
            if trace != distribution:
                raise UsageError(
                    f"Source {name!r} already replays another trace. Use another name."
                )
            return draw
        return self._source(name, as_distribution(distribution))

    def random(self, name: str) -> Random:
        """Gives a stand-in for `random.Random`, for a model that was written for that module.

        Its methods have the same arguments and distributions as the originals, but give other
        numbers, because they make each value from one uniform of the stream.

        Parameters
        ----------
        name : str
            The stream to draw from. It cannot also be used by `source` or `stream`.

        Returns
        -------
        object
            It has `expovariate`, `triangular`, `choice` and the other usual methods.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     random = sim.random("service")
        ...     return {"minutes": random.uniform(4, 6)}
        >>> 4 < sv.run_one(model, run=0, seed=1)["minutes"] < 6
        True
        """
        return Random(self._variates(name))

    def rng(self, name: str) -> Generator:
        """Gives a stand-in for `numpy.random.Generator`, for a model that was written for numpy.

        Its methods have the same arguments and distributions as the originals, but give other
        numbers, because they make each value from one uniform of the stream.

        Parameters
        ----------
        name : str
            The stream to draw from. It cannot also be used by `source` or `stream`.

        Returns
        -------
        object
            It has `exponential`, `normal`, `integers` and the other usual methods, with `size=`.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     rng = sim.rng("demand")
        ...     return {"mean": rng.normal(50, 5, size=1000).mean()}
        >>> round(sv.run_one(model, run=0, seed=1)["mean"])
        50
        """
        return Generator(self._variates(name))

    def arrivals(self, name: str, rates: Schedule) -> Callable[[], float]:
        """Gives the gaps between Poisson arrivals whose rate changes by the clock.

        Parameters
        ----------
        name : str
            The stream to draw from.
        rates : Schedule
            The mean number of arrivals per unit of time. The rates must be finite.

        Returns
        -------
        callable
            `gap()` gives the time from now to the next arrival, or infinity if none will come.

        Notes
        -----
        A gap takes one uniform u. It ends when the integral of the rate, from now on, reaches
        −log(1 − u).

        Examples
        --------
        A shop that is open from 9 to 17. The run ends by itself after the last arrival:

        >>> import simvrt as sv
        >>> def shop(sim):
        ...     gap = sim.arrivals("door", sv.Schedule({0: 0, 9: 5, 17: 0}))
        ...     hour = sim.tally("hour", quantiles=[0, 1])
        ...     def door():
        ...         while True:
        ...             yield sim.env.timeout(gap())
        ...             hour.record(sim.env.now)
        ...     sim.env.process(door())
        >>> outputs = sv.run_one(shop, run=0, seed=1)
        >>> 9 < outputs["hour.p0"] < outputs["hour.p100"] < 17
        True
        """
        if not isinstance(rates, Schedule):
            raise UsageError(f"The rates of {name!r} must be an sv.Schedule, not {rates!r}.")
        if math.inf in rates.values:
            raise UsageError(f"The rates of {name!r} must be finite, but are {rates!r}.")
        self._source(name, _UNIT_RATE)
        self._recorder.calendar.note(rates.cycle, rates.times[-1])
        self._recorder.add_schedule(timing_of(f"{name} rate", rates))
        source, env = self._recorder.sources[name], self.env
        source.rates = tuple(zip(rates.times, rates.values, strict=True))
        steps = steps_of(rates)
        may_end = not any(rates.values if rates.cycle else rates.values[-1:])

        def gap() -> float:
            area, now = source.draw(), env.now
            time = rates.time_for(unseen_value(area), now)
            source.swap(time)
            if type(area) is not float:
                time = source.follower.stretched(area, time, Integral(steps, now), may_end)
            return time

        return gap

    def output(self, name: str, function: Callable[[], float]) -> None:
        """Adds an output that the model computes itself, when the run ends.

        No warm-up is taken out of such an output.

        Parameters
        ----------
        name : str
            The name of the output.
        function : callable
            It is called without arguments at the end of the run, and returns a number.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     oven = sim.station("oven")
        ...     for minutes in 20, 30, 15:
        ...         oven.serve(minutes)
        ...     sim.output("finished_at", lambda: sim.env.now)
        >>> sv.run_one(model, run=0, seed=1)["finished_at"]
        65.0
        """
        self._recorder.add_function(name, _function("output", name, function))

    def watch(
        self,
        name: str,
        function: Seen,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> Seen:
        """Follows what `sim` did not make: a SimPy resource of your own, or a piece of state.

        Given a resource, a store or a container, of SimPy's class or of your own subclass, it
        records the same outputs as `resource` or `store` does. The object works as before.

        Given a function, it makes no output, but shows the martingale controls one more variable.
        The martingale method narrows an interval by estimating how much each draw, in the state in
        which it was made, moved the output. It sees the state of resources, stations, levels,
        stores and containers by itself.

        Parameters
        ----------
        name : str
            A name for the piece of state, or the first part of the names of the outputs.
        function : callable, or a SimPy resource, store or container
            A function returns the state as a number. It is called without arguments before every
            draw, and must change nothing. A resource must have been made on `sim.env`.
        quantiles, thresholds : list of float, optional
            As in `resource` or `store`. A function takes neither.

        Returns
        -------
        object
            The function or the resource that it was given.

        Examples
        --------
        A desk that serves the latest arrival first. The waits are 0, 3 and 8:

        >>> import simpy
        >>> import simvrt as sv
        >>> class Stack(list):
        ...     def append(self, request):
        ...         self.insert(0, request)
        >>> class LatestFirst(simpy.Resource):
        ...     PutQueue = Stack
        >>> def office(sim):
        ...     desk = sim.watch("desk", LatestFirst(sim.env))
        ...     def visitor(minutes):
        ...         with desk.request() as turn:
        ...             yield turn
        ...             yield sim.env.timeout(minutes)
        ...     for minutes in 3, 1, 5:
        ...         sim.env.process(visitor(minutes))
        >>> round(sv.run_one(office, run=0, seed=1)["desk.wait"], 2)
        3.67

        Here each customer's wait is computed from the last one, so no resource holds the queue.
        The watch leaves the run's outputs as they are:

        >>> def queue(sim, watched):
        ...     service = sim.source("service", sv.Exponential(mean=0.8))
        ...     waits, wait = sim.tally("wait"), 0.0
        ...     if watched:
        ...         sim.watch("work ahead", lambda: wait)
        ...     def customers():
        ...         nonlocal wait
        ...         while True:
        ...             waits.record(wait)
        ...             wait = max(wait + service() - 1, 0)
        ...             yield sim.env.timeout(1)
        ...     sim.env.process(customers())
        >>> seen = sv.run_one(queue, run=0, seed=1, until=50, params={"watched": True})
        >>> unseen = sv.run_one(queue, run=0, seed=1, until=50, params={"watched": False})
        >>> seen["wait"] == unseen["wait"]
        True
        """
        marks, state = Marks.of(quantiles, thresholds), self._journal.add_state
        label("a watch", name)
        if isinstance(function, BaseResource):
            place = watched.watch(self._env, name, function, state(name))
            self._recorder.add_place(place)
            marks.add_to_place(self._recorder, name, place.monitor)
        else:
            _check_state(name, function, marks)
            self._journal.watches.append((state(name), name, function))
        return function

    def name(self, name: object, process: simpy.Process | None = None) -> None:
        """Names a process, for `sv.replay` and for the message of an error. Runs ignore it.

        Without a name, a process is called after its function and its number, as "patient 12".

        Parameters
        ----------
        name : str
            If several processes get the same name, they are numbered. So it can say what kind each
            is, and the plots and the animation then give each kind a colour.
        process : simpy.Process, optional
            Left out, it is the process that makes this call.

        Raises
        ------
        UsageError
            If no process is given, and none is running.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     def patient(kind):
        ...         sim.name(kind)
        ...         yield sim.station(kind).serve(5)
        ...     sim.env.process(patient("urgent"))
        >>> sv.replay(model, seed=1).frame()["entity"][0]
        'urgent'
        """
        if not isinstance(process or self.env.active_process, simpy.Process):
            raise UsageError(
                f"sim.name({name!r}) has no process to name. Call it inside one, or give it what "
                "env.process returned."
            )

    def stop(self) -> None:
        """Ends the run once the present event is done.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     def failure():
        ...         yield sim.env.timeout(7)
        ...         sim.stop()
        ...     sim.env.process(failure())
        ...     sim.output("lifetime", lambda: sim.env.now)
        >>> sv.run_one(model, run=0, seed=1, until=100)["lifetime"]
        7.0
        """
        self._env.halt()

    def _source(self, name: str, distribution: Distribution | None) -> Draw:
        stream, sources = self._streams.stream(name), self._recorder.sources
        if name in self._stand_ins:
            raise UsageError(f"Stream {name!r} belongs to sim.random or sim.rng. Use another name.")
        if name not in sources:
            self._recorder.add_source(
                Source(self._journal, self._recorder.follower, name, stream, distribution)
            )
        elif sources[name].distribution != distribution:
            raise UsageError(
                f"Stream {name!r} already gives {sources[name].distribution or 'uniforms'}. "
                f"Use another name for {distribution or 'uniforms'}."
            )
        return sources[name].draw

    def _variates(self, name: str) -> Variates:
        if label("a stream", name) not in self._stand_ins:
            if name in self._recorder.sources:
                raise UsageError(f"Stream {name!r} belongs to a source. Use another name.")
            self._source(name, None)
            self._stand_ins[name] = Variates(self._recorder.sources[name])
        return self._stand_ins[name]


def _check_state(name: str, function: object, marks: Marks) -> None:
    call = f"sim.watch({name!r}, ...)"
    if isinstance(function, type) and issubclass(function, BaseResource):
        raise UsageError(f"{call} was given a class. Make one: {function.__name__}(sim.env, ...).")
    if not callable(function):
        raise UsageError(
            f"{call} needs a function, such as `lambda: total`, or a SimPy resource, store or "
            f"container, not {function!r}."
        )
    if any(marks):
        raise UsageError(
            f"{call} makes no output of a function, and so no quantiles or thresholds. For those, "
            "use sim.level."
        )


def _function(method: str, name: str, function: Callable[[], float]) -> Callable[[], float]:
    if not callable(function):
        raise UsageError(
            f"sim.{method}({name!r}, ...) needs a function, such as `lambda: total`, "
            f"not {function!r}."
        )
    return function
