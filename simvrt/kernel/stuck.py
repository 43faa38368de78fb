"""Finds, when a run has ended, the places whose waiting requests can never be granted.

If no event is left, that is certain. While other processes keep the clock running, a full place is
stuck if all who could make room there have ended, or wait at such a place themselves.
"""

import gc
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from simpy import Event, Process
from simpy.resources.store import StoreGet

from simvrt.kernel import waits
from simvrt.kernel.environment import Environment, Roster
from simvrt.kernel.resources import Resource
from simvrt.kernel.station import Station
from simvrt.kernel.stocks import Container, FilterStore, Store
from simvrt.kernel.watched import WatchedResource, WatchedStock

Recorded = Store | Container | WatchedStock
Requested = Resource | WatchedResource
Place = Requested | Station | Recorded

# While the clock runs, a model may yet break a block, as by an interrupt. So a block counts only
# if it has lasted for this share of the run, which is also when it starts to matter.
_LASTING = 0.05


class _Queue(NamedTuple):
    """The requests that wait at a place."""

    place: Place
    requests: list[Any]
    since: float  # none of them has been granted
    keepers: list[Process] | None  # who alone can make room; None if that is not known


def find_stuck(
    env: Environment, places: Mapping[Place, Roster | None]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Since when each stuck place has been so, and which of them wait in a circle."""
    found = (_queue_at(*each) for each in places.items())
    queues = [each._replace(since=max(each.since, env.origin)) for each in found if each]
    try:
        stuck, circle = _judge(env, queues) if queues else ([], [])
    except RecursionError:  # processes that wait on each other, or in too long a chain to follow
        return {}, ()
    since = {each.place.name: float(each.since) for each in stuck}
    return since, tuple(each.place.name for each in circle)


def _judge(env: Environment, queues: list[_Queue]) -> tuple[list[_Queue], list[_Queue]]:
    """The queues that are stuck, and those of them that form a circle."""
    coming = env.awaited_events()
    if coming or env.awaited_shift() < math.inf:
        least = _LASTING * (env.now - env.origin)
        lasting = [each for each in queues if env.now - each.since >= least > 0]
        blocked = _out_of_reach(env, _blocked(lasting), coming)
        circle = _in_a_circle(blocked)
        return [each for each in blocked if each in circle or not _is_stock(each)], circle
    circle = _in_a_circle(_blocked(queues))
    servers = [each for each in queues if not _is_stock(each) and not _is_out_of_work(each)]
    needed = {event for each in servers for one in each.keepers or () for event in _awaited(one)}
    stocks = [
        each
        for each in filter(_is_stock, queues)
        if each in circle or needed.intersection(each.requests) or not _has_only_workers(each)
    ]
    return servers + stocks, circle


def _queue_at(place: Place, roster: Roster | None) -> _Queue | None:
    if isinstance(place, Recorded):
        return _stock_queue(place)
    if not place.monitor.waiting:
        return None
    most, since = roster.outlook() if roster else (place.capacity, 0)
    closed = roster is not None and most == 0
    if isinstance(place, Station):
        visits, _, times = zip(*place.queue, strict=True)
        return _Queue(place, list(visits), max(since, min(times)), [] if closed else None)
    requests: list[Any] = [each for each in place.put_queue if not each.triggered]
    if not requests:
        return None
    times = tuple(getattr(each, "usage_since", None) or 0 for each in place.users)
    if not place.monitor.fates().withdrawn:  # else earlier ones may have given up
        since = max(since, min(map(place.asked_at, requests)))
    return _Queue(place, requests, max([since, *times]), [] if closed else _holders(place, most))


def _holders(resource: Requested, most: float) -> list[Process] | None:
    holders: list[Any] = [getattr(user, "proc", None) for user in resource.users]
    full = 0 < most <= len(holders)
    return holders if full and all(holders) and not resource.monitor.freed_by_others else None


def _stock_queue(stock: Recorded) -> _Queue | None:
    """Room is up to whoever takes. Who might give is not known, nor who might want other items."""
    requests = [each for each in (*stock.put_queue, *stock.get_queue) if not each.triggered]
    taker = None if isinstance(stock, FilterStore) else stock.monitor.taker
    keepers = [taker] if taker and taker.is_alive and not stock.get_queue else None
    return _Queue(stock, requests, stock.monitor.changed, keepers) if requests else None


def _blocked(queues: Iterable[_Queue]) -> list[_Queue]:
    """The most queues whose keepers have all ended, or wait in one of those queues."""
    blocked = [each for each in queues if each.keepers is not None]
    while True:
        requests = {request for each in blocked for request in each.requests}
        left = [each for each in blocked if all(_is_still(k, requests) for k in each.keepers or ())]
        if len(left) == len(blocked):
            return blocked
        blocked = left


def _is_still(process: Process, hopeless: Collection[Event]) -> bool:
    """Whether it will never do anything again, if these requests are never granted."""

    def never(event: Event) -> bool:
        return _is_still(event, hopeless) if isinstance(event, Process) else event in hopeless

    return not process.is_alive or waits.cannot_happen(process.target, never)


def _out_of_reach(env: Environment, blocked: list[_Queue], coming: list[Event]) -> list[_Queue]:
    """Without those where a server's request was handed to a process that can yet release it."""
    resources = [each.place for each in blocked if isinstance(each.place, Requested)]
    if not any(each.users for each in resources):
        return blocked
    requests = {request for each in blocked for request in each.requests}
    keepers = [keeper for each in blocked for keeper in each.keepers or ()]
    originals = [each.original for each in resources if isinstance(each, WatchedResource)]
    owners = [*resources, *originals]
    users = (each.users for each in owners)
    # `env.held_generators` has every waiting process, but only to keep it from the collector.
    reached = _reach(coming, [*owners, *users, *requests, *keepers, env.held_generators])
    lent = [each for each in resources if any(id(user) in reached for user in each.users)]
    return _blocked(each for each in blocked if each.place not in lent)


def _reach(starts: Iterable[object], barriers: Iterable[object]) -> set[int]:
    """The ids of all that `starts` refer to, however indirectly, but not through modules."""
    seen, todo = set(map(id, barriers)), list(starts)
    while todo:
        each = todo.pop()
        if id(each) not in seen and not isinstance(each, type | ModuleType):
            seen.add(id(each))
            if isinstance(each, FunctionType):
                todo += each.__closure__ or ()
            else:
                todo += gc.get_referents(each)
    return seen


def _in_a_circle(blocked: list[_Queue]) -> list[_Queue]:
    """Those whose keepers wait, through any others, for that very place."""
    where = {request: each.place for each in blocked for request in each.requests}
    needs = {
        each.place: {where[e] for k in each.keepers or () for e in _awaited(k) if e in where}
        for each in blocked
    }
    for between in needs:  # Warshall's closure
        for needed in needs.values():
            if between in needed:
                needed |= needs[between]
    return [each for each in blocked if each.place in needs[each.place]]


def _awaited(process: Process) -> Iterator[Event]:
    """The pending events that it waits for, through any child processes."""
    if process.is_alive:
        for event in waits.pending_parts(process.target):
            yield from _awaited(event) if isinstance(event, Process) else [event]


def _is_stock(queue: _Queue) -> bool:
    return isinstance(queue.place, Recorded)


def _has_only_workers(queue: _Queue) -> bool:
    """As against customers. A worker or a supplier may just have nothing left to do."""
    waiting = (process for request in queue.requests for process in waits.waiters(request))
    return all(map(waits.waits_in_a_loop, waiting))


def _is_out_of_work(queue: _Queue) -> bool:
    """Whether workers wait for a server with which another waits for a job from a store."""
    awaited = [event for keeper in queue.keepers or () for event in _awaited(keeper)]
    no_jobs = bool(awaited) and all(isinstance(event, StoreGet) for event in awaited)
    return no_jobs and _has_only_workers(queue)
