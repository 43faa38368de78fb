"""Moves transactions through the blocks.

SimPy's calendar is the future events chain. The current events chain is a heap, by priority and
then by turn. The active transaction moves on until it is delayed, blocked or terminated.
"""

import heapq
import math
import operator
from bisect import insort
from itertools import count, islice
from typing import Any

from simvrt.models import Sim
from simvrt.teaching.gpss.entities import Storage, Transaction
from simvrt.teaching.gpss.expressions import OF_THE_TRANSACTION
from simvrt.teaching.gpss.state import State
from simvrt.teaching.gpss.syntax import (
    Attribute,
    Block,
    Expression,
    GpssError,
    Key,
    Name,
    Parsed,
    Value,
    parts_of,
)

_RELATIONS = {
    "E": operator.eq,
    "NE": operator.ne,
    "G": operator.gt,
    "GE": operator.ge,
    "L": operator.lt,
    "LE": operator.le,
}
# Each condition is an attribute that must be 1, or 0.
_CONDITIONS = {
    "U": ("F", 1),
    "NU": ("F", 0),
    "LS": ("LS", 1),
    "LR": ("LS", 0),
    "SE": ("SE", 1),
    "SNE": ("SE", 0),
    "SF": ("SF", 1),
    "SNF": ("SF", 0),
}
_PERSONAL = OF_THE_TRANSACTION | {"P", "MP", "V", "FN", "RN"}
_MOST_ENTRIES = 20_000_000
_MOST_TRANSACTIONS = 200_000


class Machine(State):
    """A method named as a block carries it out, and returns whether the transaction moves on."""

    def __init__(self, program: Parsed, sim: Sim) -> None:
        super().__init__(program, sim)
        self.finished = False
        self._current: list[Transaction] = []
        self._blocked: dict[int, list[Transaction]] = {}  # by the TEST, GATE or TRANSFER they await
        self._turns, self._numbers, self._entries, self._alive = count(), count(1), 0, 0
        self._actions = [getattr(self, f"_{block.kind.lower()}") for block in program.blocks]
        self._personal = [self._is_personal(block) for block in program.blocks]
        self._limits: dict[int, float] = {}
        for index, block in enumerate(program.blocks):
            if block.kind == "GENERATE":
                self._at(index, self._start_generating, self.active)

    @property
    def generated(self) -> int:
        blocks = zip(self.program.blocks, self.entered, strict=True)
        return sum(entered for block, entered in blocks if block.kind == "GENERATE")

    def _at(self, index: int, action: Any, transaction: Transaction) -> Any:
        block = self.program.blocks[index]
        try:
            self.begin(transaction, index)
            return action(index, block, *block.operands)
        except (GpssError, RecursionError) as error:
            problem = (
                error
                if isinstance(error, GpssError)
                else "a VARIABLE or FUNCTION depends on itself, or is nested too deep."
            )
            raise GpssError(f"at time {self.env.now:g}, {problem}", block.line) from None

    def _delay(self, transaction: Transaction, time: float) -> None:
        if not 0 <= time < float("inf"):
            raise GpssError(f"a time of {time:g} came out, and it must be 0 or more.")

        def arrive(_: object) -> None:
            self._make_current(transaction)
            if self.env.peek() > self.env.now:  # else more are due, perhaps of higher priority
                self._scan()

        self.env.timeout(time).callbacks.append(arrive)

    def _make_current(self, transaction: Transaction) -> None:
        transaction.turn = next(self._turns)
        heapq.heappush(self._current, transaction)

    def _scan(self) -> None:
        while not self.finished:
            if self._blocked:
                self._retry()
            if not self._current:
                return
            transaction = heapq.heappop(self._current)
            while True:
                index = transaction.next
                if index == len(self._actions):
                    raise GpssError(
                        "a transaction passed the last block. End with TERMINATE.",
                        self.program.blocks[-1].line,
                    )
                if not self._at(index, self._actions[index], transaction) or self._overtaken(
                    transaction
                ):
                    break

    def _overtaken(self, transaction: Transaction) -> bool:
        """One of higher priority that this one has just set free moves first."""
        if any(waiting[0].priority > transaction.priority for waiting in self._blocked.values()):
            self._retry()
        if not self._current or self._current[0].priority <= transaction.priority:
            return False
        transaction.turn = -next(self._turns)  # ahead of its own class
        heapq.heappush(self._current, transaction)
        return True

    def _is_personal(self, block: Block) -> bool:
        """Whether it could admit one transaction and refuse another, at the same moment."""
        blocks, operands = self.program.blocks, list(block.operands)
        if block.kind == "TRANSFER":  # which looks at the blocks that it leads to
            guards = ("SEIZE", "ENTER", "TEST", "GATE")
            operands += [
                operand for each in blocks if each.kind in guards for operand in each.operands
            ]
        parts = (part for operand in operands for part in parts_of(operand))
        return any(isinstance(part, Attribute) and part.family in _PERSONAL for part in parts)

    def _retry(self) -> None:
        """Makes the first blocked transaction current that could now go on. It keeps its turn."""
        ready: list[Transaction] = []
        for index, waiting in self._blocked.items():
            candidates = waiting if self._personal[index] else waiting[:1]
            ready += islice(
                (each for each in candidates if self._at(index, self._way_on, each) is not None), 1
            )
        if ready and not (self._current and self._current[0] < min(ready)):
            first = min(ready)
            self._blocked[first.next].remove(first)
            if not self._blocked[first.next]:
                del self._blocked[first.next]
            heapq.heappush(self._current, first)

    def _move_in(
        self, index: int, transaction: Transaction | None = None, then: int | None = None
    ) -> bool:
        transaction = transaction or self.active
        if transaction.block >= 0:
            self.present[transaction.block] -= 1
        self.present[index] += 1
        self.entered[index] += 1
        transaction.block, transaction.next = index, index + 1 if then is None else then
        self._entries += 1
        if self._entries > _MOST_ENTRIES and self.sim.until is None:
            raise GpssError(
                f"after {_MOST_ENTRIES:,} block entries, START's count is still "
                f"{self.to_terminate:g}. "
                "Check that transactions reach a TERMINATE that lowers it, or set `until`."
            )
        return True

    def _time(self, mean: Expression | None, spread: Expression | None) -> float:
        middle = self.number(mean)
        if isinstance(spread, Attribute) and spread.family == "FN":
            return middle * self.number(spread)
        if not 0 <= (half := self.number(spread)) <= middle and half:
            raise GpssError(f"the half-range {half:g} must lie between 0 and the mean {middle:g}.")
        return self.random().uniform(middle - half, middle + half) if half else middle

    def _start_generating(
        self, index: int, _: Block, a: Any, b: Any, first: Any, limit: Any, e: Any
    ) -> None:
        self._limits[index] = self.count(limit, 0) or float("inf")
        self._create(index, self._time(a, b) if first is None else self.number(first), e)

    def _create(self, index: int, delay: float, priority: Expression | None) -> None:
        self._limits[index] -= 1
        self._alive += 1
        if self._alive > _MOST_TRANSACTIONS:
            raise GpssError(
                f"{_MOST_TRANSACTIONS:,} transactions are in the model. Some queue grows without "
                "end."
            )
        new = Transaction(
            next(self._numbers), self.number(priority), self.env.now + delay, -1, index
        )
        if delay or self.active.number == 0:
            self._delay(new, delay)
        else:
            self._make_current(new)

    def _generate(self, index: int, _: Block, a: Any, b: Any, c: Any, d: Any, e: Any) -> bool:
        if self.active.block >= 0:
            raise GpssError(
                "a transaction ran into this GENERATE. End the part above with TERMINATE."
            )
        self._move_in(index)
        if self._limits[index] > 0:
            self._create(index, self._time(a, b), e)
        return True

    def _terminate(self, index: int, _: Block, a: Any) -> bool:
        self._move_in(index)
        self.present[index] -= 1
        self._alive -= 1
        self.to_terminate -= self.count(a, 0)
        if self.to_terminate <= 0 and self.sim.until is None:
            self.finished = True
            self.sim.stop()
        return False

    def _advance(self, index: int, _: Block, a: Any, b: Any) -> bool:
        self._move_in(index)
        if time := self._time(a, b):
            self._delay(self.active, time)
        else:
            self._make_current(self.active)
        return False

    def _seize(self, index: int, _: Block, a: Any) -> bool:
        return self._request(index, self.facility(self.key(a)), 1)

    def _enter(self, index: int, _: Block, a: Any, b: Any) -> bool:
        return self._request(
            index, self.defined("STORAGE", self.storages, self.key(a)), self.count(b)
        )

    def _request(self, index: int, storage: Storage, units: int) -> bool:
        self.active.turn = next(self._turns)
        return storage.request(self.active, units) and self._move_in(index)

    def _release(self, index: int, _: Block, a: Any) -> bool:
        facility = self.facility(self.key(a))
        if facility.owner is not self.active:
            raise GpssError(f"a transaction releases {facility.name}, which it has not seized.")
        return self._give_back(index, facility, 1)

    def _leave(self, index: int, _: Block, a: Any, b: Any) -> bool:
        return self._give_back(
            index, self.defined("STORAGE", self.storages, self.key(a)), self.count(b)
        )

    def _give_back(self, index: int, storage: Storage, units: int) -> bool:
        for admitted in storage.give_back(units):
            self._move_in(admitted.next, admitted)
            self._make_current(admitted)
        return self._move_in(index)

    def _queue(self, index: int, _: Block, a: Any, b: Any) -> bool:
        self.queue(self.key(a)).join(self.active, self.count(b))
        return self._move_in(index)

    def _depart(self, index: int, _: Block, a: Any, b: Any) -> bool:
        self.queue(self.key(a)).depart(self.active, self.count(b))
        return self._move_in(index)

    def _mark(self, index: int, _: Block, a: Any) -> bool:
        if a is None:
            self.active.mark = self.env.now
        else:
            self.active.parameters[self.key(a)] = self.env.now
        return self._move_in(index)

    def _tabulate(self, index: int, _: Block, a: Any, b: Any) -> bool:
        table, weight = self.defined("TABLE", self.tables, self.key(a)), self.count(b)
        self.count_steps(weight)
        table.add(self.number(table.layout.argument), weight)
        return self._move_in(index)

    def _priority(self, index: int, _: Block, a: Any, buffer: Any) -> bool:
        self.active.priority = self.number(a)
        self._move_in(index)
        if buffer is not None:
            self._make_current(self.active)
        return buffer is None

    def _assign(self, index: int, block: Block, a: Any, b: Any, function: Any) -> bool:
        value = (
            self.value(b)
            if function is None
            else self.number(b) * self.number(Attribute("FN", function))
        )
        key, parameters = self.key(a), self.active.parameters
        parameters[key] = _changed(parameters.get(key, 0), block.mode, value)
        return self._move_in(index)

    def _savevalue(self, index: int, block: Block, a: Any, b: Any) -> bool:
        key = "X", self.key(a)
        self.saved[key] = _changed(self.saved.get(key, 0), block.mode, self.value(b))
        return self._move_in(index)

    def _logic(self, index: int, block: Block, a: Any) -> bool:
        key = "LS", self.key(a)
        self.saved[key] = {"S": 1, "R": 0, "I": int(not self.saved.get(key))}[block.mode]
        return self._move_in(index)

    def _test(self, index: int, block: Block, *operands: Any) -> bool:
        if (then := self._way_on(index, block, *operands)) is not None:
            return self._move_in(index, then=then)
        self.active.turn = next(self._turns)
        insort(self._blocked.setdefault(index, []), self.active)
        return False

    _gate = _transfer = _test

    def _way_on(self, index: int, block: Block, *operands: Any) -> int | None:
        """Where a TEST, GATE or TRANSFER sends the transaction; None if it must wait."""
        if block.kind == "TRANSFER":
            return self._transferred(index, block.mode, *operands)
        if block.kind == "GATE":
            passes = self._holds(block.mode, self.key(operands[0]))
        else:
            passes = _compared(block.mode, self.value(operands[0]), self.value(operands[1]))
        return (
            index + 1 if passes else None if operands[-1] is None else self.block_at(operands[-1])
        )

    def _transferred(
        self, index: int, mode: str, a: Any, b: Any, c: Any, step: Any = None
    ) -> int | None:
        if mode == "FN":
            return self.block_at(float(self.number(Attribute("FN", b)) + self.number(c)))
        first = index + 1 if b is None else self.block_at(b)
        if not mode and a is None:
            return first
        last = self.block_at(c)
        if not mode:
            share = self.number(a)
            if share >= 1 and share % 1 == 0 and a != 1.0:
                share /= 1000
            if not 0 <= share <= 1:
                raise GpssError(
                    f"the share {share:g} must be a fraction, or whole parts per thousand."
                )
            return last if self.random().choices((0, 1), (1 - share, share))[0] else first
        ways = (first, last) if mode == "BOTH" else range(first, last + 1, self.count(step) or 1)
        if not ways:
            raise GpssError("the block C must not come before the block B.")
        return (
            self.random().choice(ways) if mode == "PICK" else next(filter(self._admits, ways), None)
        )

    def _admits(self, index: int) -> bool:
        block = self.program.blocks[index]
        operands: Any = block.operands
        if block.kind == "SEIZE":
            return self._holds("NU", self.key(operands[0]))
        if block.kind == "ENTER":
            return (
                self.count(operands[1])
                <= self.defined("STORAGE", self.storages, self.key(operands[0])).room
            )
        return (
            block.kind not in ("TEST", "GATE") or self._way_on(index, block, *operands) is not None
        )

    def _holds(self, condition: str, key: Key) -> bool:
        family, wanted = _CONDITIONS[condition]
        return bool(self.attribute(family, key)) == wanted

    def _select(
        self, index: int, block: Block, a: Any, b: Any, c: Any, d: Any, e: Any, otherwise: Any
    ) -> bool:
        found = self._matching(block.mode, b, c, d, e)
        self.active.parameters[self.key(a)] = found[0] if found else 0
        return self._move_in(
            index, then=None if found or otherwise is None else self.block_at(otherwise)
        )

    def _count(self, index: int, block: Block, a: Any, b: Any, c: Any, d: Any, e: Any) -> bool:
        self.active.parameters[self.key(a)] = len(self._matching(block.mode, b, c, d, e))
        return self._move_in(index)

    def _matching(self, mode: str, low: Any, high: Any, reference: Any, family: Name) -> list[int]:
        first, last = self.count(low), self.count(high)
        self.count_steps(max(last - first, 0))
        numbers = range(max(first, 1), last + 1)
        if mode in _CONDITIONS:
            return [number for number in numbers if self._holds(mode, number)]
        values = {number: self.number(Attribute(family.key, float(number))) for number in numbers}
        if mode in _RELATIONS:
            limit = self.number(reference)
            return [number for number, value in values.items() if _RELATIONS[mode](value, limit)]
        return sorted(values, key=lambda number: values[number] * (1 if mode == "MIN" else -1))


def _compared(relation: str, a: Value, b: Value) -> bool:
    if relation not in ("E", "NE") and (isinstance(a, str) or isinstance(b, str)):
        raise GpssError(f"TEST {relation} compares numbers, not {a} and {b}.")
    return bool(_RELATIONS[relation](a, b))


def _changed(old: Value, mode: str, value: Value) -> Value:
    if mode and (isinstance(old, str) or isinstance(value, str)):
        raise GpssError(f"{mode} needs numbers, not {old} and {value}.")
    new = value if not mode else float(old) + float(value) * (1 if mode == "+" else -1)
    if not isinstance(new, str) and not math.isfinite(new):
        raise GpssError("the value has grown too large.")
    return new
