"""The methods of `Sim` that make stores and containers."""

import math
from collections.abc import Iterable
from typing import TypeVar

from simvrt.errors import UsageError, label, non_negative, positive
from simvrt.kernel import stocks
from simvrt.models.marks import Marks
from simvrt.recording.recorder import Recorder

Stored = TypeVar("Stored", bound=stocks.Store)


class Pools:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._env, self._journal = recorder, recorder.env, recorder.journal

    def store(
        self,
        name: str,
        capacity: float = math.inf,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> stocks.Store:
        """Makes a `simpy.Store` that records how many items it holds, and the waits for them.

        The outputs are `name.level`, the time average of the number of items; `name.queue_length`,
        that of the number of gets that wait; `name.wait`, the mean wait of the gets that were
        granted; and `name.withdrawn`, the number that were cancelled. A run has each of the last
        three only if it has such a get.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or float, optional
            The most items that it can hold. Left out, there is no limit.
        quantiles, thresholds : list of float, optional
            As for a `level`. They add outputs such as `name.level.p90` and `name.level.over_4`.

        Returns
        -------
        simpy.Store
            Use its `put`, `get` and `items` as in SimPy.

        Examples
        --------
        Two patients want the only bed for 4 days. One waits 0, and the other 4:

        >>> import simvrt as sv
        >>> def ward(sim):
        ...     beds = sim.store("beds")
        ...     beds.items.append("by the window")
        ...     def patient():
        ...         bed = yield beds.get()
        ...         yield sim.env.timeout(4)
        ...         yield beds.put(bed)
        ...     sim.env.process(patient())
        ...     sim.env.process(patient())
        >>> sv.run_one(ward, run=0, seed=1, until=10)
        {'beds.level': 0.2, 'beds.queue_length': 0.4, 'beds.wait': 2.0}
        """
        return self._store(stocks.Store, name, capacity, Marks.of(quantiles, thresholds))

    def filter_store(
        self,
        name: str,
        capacity: float = math.inf,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> stocks.FilterStore:
        """Makes a `simpy.FilterStore`, with the same outputs as a `store`.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or float, optional
            The most items that it can hold. Left out, there is no limit.
        quantiles, thresholds : list of float, optional
            As in `store`.

        Returns
        -------
        simpy.FilterStore
            Its `get(filter)` waits for an item for which `filter(item)` is true.

        Examples
        --------
        >>> import simvrt as sv
        >>> def depot(sim):
        ...     vans = sim.filter_store("vans")
        ...     vans.items = [2, 7]  # the tonnes that each can carry
        ...     def delivery(load):
        ...         van = yield vans.get(lambda tonnes: tonnes >= load)
        ...         print(f"{load} t leave at {sim.env.now:g}")
        ...         yield sim.env.timeout(3)
        ...         yield vans.put(van)
        ...     for load in 5, 6, 1:
        ...         sim.env.process(delivery(load))
        >>> sv.run_one(depot, run=0, seed=1)["vans.wait"]
        5 t leave at 0
        1 t leave at 0
        6 t leave at 3
        1.0
        """
        return self._store(stocks.FilterStore, name, capacity, Marks.of(quantiles, thresholds))

    def priority_store(
        self,
        name: str,
        capacity: float = math.inf,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> stocks.PriorityStore:
        """Makes a `simpy.PriorityStore`, with the same outputs as a `store`.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or float, optional
            The most items that it can hold. Left out, there is no limit.
        quantiles, thresholds : list of float, optional
            As in `store`.

        Returns
        -------
        simpy.PriorityStore
            Its `get` gives the least item. As in SimPy, `items` is a heap: to fill it by hand,
            give it a sorted list or use `heapq`.

        Examples
        --------
        >>> import simvrt as sv
        >>> def workshop(sim):
        ...     jobs = sim.priority_store("jobs")
        ...     jobs.put((2, "paint"))
        ...     jobs.put((1, "weld"))
        ...     def worker():
        ...         while True:
        ...             _, job = yield jobs.get()
        ...             print(job)
        ...             yield sim.env.timeout(5)
        ...     sim.env.process(worker())
        >>> sv.run_one(workshop, run=0, seed=1, until=10)["jobs.level"]
        weld
        paint
        0.5
        """
        return self._store(stocks.PriorityStore, name, capacity, Marks.of(quantiles, thresholds))

    def container(
        self,
        name: str,
        capacity: float = math.inf,
        init: float = 0,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> stocks.Container:
        """Makes a `simpy.Container`, with the same outputs as a `store`.

        Its `name.level` is the time average of the amount in it. The other outputs count gets,
        whatever amount each asks for.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : float, optional
            The most that it can hold. Left out, there is no limit.
        init : float, default 0
            The amount in it at first.
        quantiles, thresholds : list of float, optional
            As in `store`.

        Returns
        -------
        simpy.Container
            Use its `put` and `get` as in SimPy.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     tank = sim.container("tank", capacity=100, init=100)
        ...     def truck():
        ...         yield sim.env.timeout(5)
        ...         yield tank.get(60)
        ...     sim.env.process(truck())
        >>> sv.run_one(model, run=0, seed=1, until=10)["tank.level"]
        70.0
        """
        _check_room(label("a container", name), capacity)
        if non_negative(f"The init of {name!r}", init) > capacity:
            raise UsageError(f"The init of {name!r} ({init}) exceeds its capacity ({capacity}).")
        marks, state = Marks.of(quantiles, thresholds), self._journal.add_state(name)
        container = stocks.Container(self._env, name, capacity, init, state)
        self._recorder.add_place(container)
        marks.add_to_place(self._recorder, name, container.monitor)
        return container

    def _store(self, kind: type[Stored], name: str, capacity: float, marks: Marks) -> Stored:
        _check_room(label("a store", name), capacity)
        store = kind(self._env, name, capacity, self._journal.add_state(name))
        self._recorder.add_place(store)
        marks.add_to_place(self._recorder, name, store.monitor)
        return store


def _check_room(name: str, capacity: float) -> None:
    if capacity != math.inf:
        positive(f"The capacity of {name!r}", capacity)
