"""The requests that wait at a place, and what becomes of them."""

from typing import NamedTuple

from simvrt.kernel.agenda import Agenda
from simvrt.kernel.monitors import Gauge, Monitor, Tally
from simvrt.kernel.spread import Spread


class Fates(NamedTuple):
    """What has become of the requests that no longer wait."""

    ended: int = 0
    withdrawn: int = 0  # left the queue ungranted, or were handed back unused
    preempted: int = 0

    def since(self, earlier: "Fates") -> "Fates":
        ended, withdrawn, preempted = (now - then for now, then in zip(self, earlier, strict=True))
        # One that was granted earlier may be preempted or handed back later.
        return Fates(max(ended, withdrawn, preempted), withdrawn, preempted)


class Line(Gauge):
    """Counts requests. One that neither waits nor was granted has been withdrawn.

    So `requests` and `waiting` must be current before a wait is recorded, which may end a slice.
    """

    def __init__(self, env: Agenda, name: str) -> None:
        self.name = name
        self.wait = Tally(f"{name}.wait")
        self.listeners = []
        self.requests = self.waiting = self.unused = self.preempted = 0
        self._env = env
        self._created = self._since = self._left_at = env.now
        self._just_left = 0  # taken out by the model at that time, and not put back
        self._waiting_area = 0.0
        self._queued = Spread(env.now)

    def count_change(self, waiting: int, newcomers: int) -> None:
        """The model has changed the queue. `newcomers` in it have been in no queue before.

        To take requests out and put them back at the same instant only reorders the queue. One
        that comes back later, or from another queue, counts as a new request.
        """
        if self._left_at != self._env.now:
            self._left_at, self._just_left = self._env.now, 0
        returned = waiting - self.waiting - newcomers  # negative if some have left
        self.requests += newcomers + max(returned - self._just_left, 0)
        self._just_left = max(self._just_left - returned, 0)

    def withdrawn(self) -> int:
        return max(self.requests - self.waiting - self.wait.count, 0) + self.unused

    def fates(self) -> Fates:
        return Fates(self.requests - self.waiting, self.withdrawn(), self.preempted)


class Gets(Line):
    """Those that wait at a store or a container."""

    def __init__(self, env: Agenda, name: str) -> None:
        Line.__init__(self, env, name)
        self.outputs = {f"{name}.queue_length": "time average"}

    def update(self, waiting: int) -> None:
        elapsed = self._env._time_since(self._since)
        if elapsed:
            self._waiting_area += self.waiting * elapsed
            self._since = self._env.now
            self._queued.hold(self.waiting, float(self._since))
        self.waiting = waiting
        for listener in self.listeners:
            listener(waiting)

    def values_now(self) -> dict[str, float]:
        return dict.fromkeys(self.outputs, self.waiting)

    def spreads(self) -> dict[str, Spread]:
        self._queued.hold(self.waiting, float(self._env.now))
        return dict.fromkeys(self.outputs, self._queued)

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at] = self._waiting_area + self.waiting * self._env._time_since(self._since)
        row[at + 1] = self._env._time_since(self._created)
        return at + 2


class Withdrawals(Monitor):
    def __init__(self, line: Line) -> None:
        self.outputs = {f"{line.name}.withdrawn": "total"}
        self._line = line

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at], row[at + 1] = self._line.withdrawn(), 0
        return at + 2


class Preemptions(Monitor):
    def __init__(self, line: Line) -> None:
        self.outputs = {f"{line.name}.preempted": "total"}
        self._line = line

    def _read(self, row: "memoryview[float]", at: int) -> int:
        row[at], row[at + 1] = self._line.preempted, 0
        return at + 2
