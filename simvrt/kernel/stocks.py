"""SimPy's stores and container, recording themselves.

A put or a get updates the monitor itself, in `transfers.py`. The classes here also take note when a
model changes them directly.
"""

from typing import Any, ClassVar

import simpy

from simvrt.errors import finite
from simvrt.kernel.environment import Environment
from simvrt.kernel.followed import FollowedList, is_noted_by, unnoted
from simvrt.kernel.monitors import StateCell
from simvrt.kernel.occupancy import Stock
from simvrt.kernel.replaced import events_are_simpys_own, keep_replacements, set_visibly
from simvrt.kernel.transfers import (
    ContainerCore,
    FilterStoreCore,
    PriorityStoreCore,
    StockCore,
    StoreCore,
)


class _Puts(FollowedList):
    # These two are called for every put, and a note follows. No output depends on them.
    append, pop = list.append, list.pop


class Store(StoreCore, simpy.Store):
    _env: Environment
    name: str
    _TAKING: ClassVar[str] = "pop"  # the method by which a get takes an item

    def __init__(self, env: Environment, name: str, capacity: float, state: StateCell) -> None:
        self._is_set_up = False
        simpy.Store.__init__(self, env, capacity)
        _set_up(self, name, state)
        self.items = FollowedList().noted_by(self._note)

    def __setattr__(self, name: str, value: Any) -> None:
        _set(self, name, value)
        if name == "items" and self._is_set_up:
            self._add_item, self._take_item = unnoted(value, "append"), unnoted(value, self._TAKING)
            if not is_noted_by(value, self._note):  # the model's own list, which it may still use
                self._env.poll(self._note_count)
            self._note()

    def _note_count(self) -> None:
        if len(self.items) != self.monitor.level:
            self._note()


class FilterStore(FilterStoreCore, Store, simpy.FilterStore):
    _TAKING = "remove"


class PriorityStore(PriorityStoreCore, Store, simpy.PriorityStore):
    def __init__(self, env: Environment, name: str, capacity: float, state: StateCell) -> None:
        Store.__init__(self, env, name, capacity, state)
        env.poll(self._note_count)  # models fill it with `heapq`, which calls no method of a list


class Container(ContainerCore, simpy.Container):
    def __init__(
        self, env: Environment, name: str, capacity: float, init: float, state: StateCell
    ) -> None:
        self._is_set_up = False
        simpy.Container.__init__(self, env, capacity, init)
        _set_up(self, name, state)

    def __setattr__(self, name: str, value: Any) -> None:
        _set(self, name, value)

    @property
    def level(self) -> Any:
        return self._amount

    @property
    def _level(self) -> Any:
        return self._amount

    @_level.setter
    def _level(self, amount: Any) -> None:
        """How SimPy models spill or refill a container at once."""
        self._amount = amount
        if self._is_set_up:
            finite(f"The level of {self.name!r}", amount)
            self._note()


def _set(stock: Any, name: str, value: Any) -> None:
    set_visibly(stock, name, value)
    if name == "get_queue" and stock._is_set_up:
        stock._add_get, stock._drop_get = unnoted(value, "append"), unnoted(value, "pop")
        if not is_noted_by(value, stock._note_gets):
            stock._env.poll(stock._note_gets)
        stock._note_gets()


def _set_up(stock: Any, name: str, state: StateCell) -> None:
    stock.name, stock.monitor = name, Stock(stock._env, name, state)
    stock.put_queue = _Puts().noted_by(stock._note)
    keep_replacements(stock, StockCore, ("put", "get", "_do_put", "_do_get"))
    if not events_are_simpys_own():
        theirs: Any = super(StockCore, stock)
        stock.put, stock.get = theirs.put, theirs.get
    stock._is_set_up = True
    stock.get_queue = FollowedList().noted_by(stock._note_gets)
    stock._note()
