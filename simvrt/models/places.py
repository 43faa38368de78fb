"""The methods of `Sim` that make servers to wait for: resources and stations."""

from collections.abc import Iterable
from typing import TypeVar

from simvrt.errors import label, servers
from simvrt.kernel import resources
from simvrt.kernel.station import Station
from simvrt.models.marks import Marks
from simvrt.models.schedule import Schedule, timing_of
from simvrt.models.shifts import Shifts
from simvrt.recording.recorder import Recorder

Served = TypeVar("Served", bound=resources.Resource | Station)


class Places:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder, self._env, self._journal = recorder, recorder.env, recorder.journal

    def resource(
        self,
        name: str,
        capacity: int | Schedule = 1,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> resources.Resource:
        """Makes a `simpy.Resource` that records its utilization, queue length and waits.

        The outputs are `name.utilization`, the busy share of the servers' time on duty;
        `name.queue_length`, the time average of the number waiting; and `name.wait`, the mean wait
        of the requests that were granted. If the capacity is ever infinite, `name.in_service`, the
        mean number of busy servers, takes the place of the utilization. In a run in which requests
        are given up before they are used, `name.withdrawn` counts them.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or Schedule, default 1
            The number of servers, which may be `math.inf`. A schedule changes it by the clock.
        quantiles, thresholds : list of float, optional
            As for a `level`, of the number present: those who wait and those in service. Either
            adds its time average `name.present`, and outputs such as `name.present.p90`.

        Returns
        -------
        simpy.Resource
            Use it as in SimPy.

        Examples
        --------
        Two customers come at once, and each needs 4 minutes. One waits 0, and the other 4:

        >>> import simvrt as sv
        >>> def bank(sim):
        ...     teller = sim.resource("teller")
        ...     def customer():
        ...         with teller.request() as turn:
        ...             yield turn
        ...             yield sim.env.timeout(4)
        ...     sim.env.process(customer())
        ...     sim.env.process(customer())
        >>> outputs = sv.run_one(bank, run=0, seed=1, until=10)
        >>> outputs["teller.utilization"], outputs["teller.queue_length"], outputs["teller.wait"]
        (0.8, 0.4, 2.0)
        """
        return self._servers(resources.Resource, name, capacity, Marks.of(quantiles, thresholds))

    def priority_resource(
        self,
        name: str,
        capacity: int | Schedule = 1,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> resources.PriorityResource:
        """Makes a `simpy.PriorityResource`, with the same outputs as a `resource`.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or Schedule, default 1
            The number of servers, which may be `math.inf`. A schedule changes it by the clock.
        quantiles, thresholds : list of float, optional
            As in `resource`.

        Returns
        -------
        simpy.PriorityResource
            Of the requests that wait, it grants the one with the lowest `priority` number first.

        Examples
        --------
        >>> import simvrt as sv
        >>> def clinic(sim):
        ...     doctor = sim.priority_resource("doctor")
        ...     def patient(name, priority):
        ...         with doctor.request(priority=priority) as turn:
        ...             yield turn
        ...             print(f"{name} is seen at {sim.env.now:g}")
        ...             yield sim.env.timeout(10)
        ...     for name, priority in ("Ann", 2), ("Bo", 2), ("Cy", 1):
        ...         sim.env.process(patient(name, priority))
        >>> outputs = sv.run_one(clinic, run=0, seed=1)
        Ann is seen at 0
        Cy is seen at 10
        Bo is seen at 20
        """
        return self._servers(
            resources.PriorityResource, name, capacity, Marks.of(quantiles, thresholds)
        )

    def preemptive_resource(
        self,
        name: str,
        capacity: int | Schedule = 1,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> resources.PreemptiveResource:
        """Makes a `simpy.PreemptiveResource`, with the same outputs as a `resource`.

        It also has `name.preempted`, the number of times that a user lost its server.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or Schedule, default 1
            The number of servers, which may be `math.inf`. A schedule changes it by the clock.
        quantiles, thresholds : list of float, optional
            As in `resource`.

        Returns
        -------
        simpy.PreemptiveResource
            A request can take the server from a user with a higher `priority` number, whose
            process is then interrupted.

        Examples
        --------
        >>> import simvrt as sv
        >>> import simpy
        >>> def workshop(sim):
        ...     mechanic = sim.preemptive_resource("mechanic")
        ...     def job(name, arrival, priority):
        ...         yield sim.env.timeout(arrival)
        ...         with mechanic.request(priority=priority) as turn:
        ...             yield turn
        ...             try:
        ...                 yield sim.env.timeout(10)
        ...             except simpy.Interrupt:
        ...                 print(f"{name} is interrupted at {sim.env.now:g}")
        ...     sim.env.process(job("cleaning", arrival=0, priority=2))
        ...     sim.env.process(job("repair", arrival=3, priority=1))
        >>> outputs = sv.run_one(workshop, run=0, seed=1)
        cleaning is interrupted at 3
        """
        return self._servers(
            resources.PreemptiveResource, name, capacity, Marks.of(quantiles, thresholds)
        )

    def station(
        self,
        name: str,
        capacity: int | Schedule = 1,
        *,
        quantiles: Iterable[float] = (),
        thresholds: Iterable[float] = (),
    ) -> Station:
        """Makes a station: a quicker `resource`, with the same outputs, for a plain queue.

        It serves in the order of arrival, and a visit cannot be withdrawn. In return a visit costs
        one SimPy event, where a resource costs three.

        Parameters
        ----------
        name : str
            The first part of the names of its outputs.
        capacity : int or Schedule, default 1
            The number of servers, which may be `math.inf`. A schedule changes it by the clock.
        quantiles, thresholds : list of float, optional
            As in `resource`.

        Returns
        -------
        Station
            A process uses it with `yield station.serve(draw)`.

        Examples
        --------
        >>> import simvrt as sv
        >>> def bank(sim):
        ...     teller = sim.station("teller")
        ...     service = sim.source("service", sv.Constant(4))
        ...     def customer():
        ...         yield teller.serve(service)
        ...     sim.env.process(customer())
        ...     sim.env.process(customer())
        >>> outputs = sv.run_one(bank, run=0, seed=1, until=10)
        >>> outputs["teller.utilization"], outputs["teller.wait"]
        (0.8, 2.0)
        """
        return self._servers(Station, name, capacity, Marks.of(quantiles, thresholds))

    def _servers(
        self, kind: type[Served], name: str, capacity: int | Schedule, marks: Marks
    ) -> Served:
        label("a resource", name)
        if isinstance(capacity, Schedule):
            place = kind(self._env, name, max(1, *capacity.values), self._journal.add_state(name))
            state = self._journal.add_state(f"{name} capacity")
            self._recorder.add_place(place, Shifts(self._env, place, capacity, state))
            self._recorder.add_schedule(timing_of(f"{name} capacity", capacity))
        else:
            count = servers(f"The capacity of {name!r}", capacity, 1)
            place = kind(self._env, name, count, self._journal.add_state(name))
            self._recorder.add_place(place)
        marks.add_to_place(self._recorder, name, place.monitor)
        return place
