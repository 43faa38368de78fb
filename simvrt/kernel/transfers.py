"""The quick part of stores and containers: puts and gets. See `events.py` for what a core is."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any

from simpy.events import PENDING
from simpy.resources import container, store

from simvrt.errors import UsageError
from simvrt.kernel import native
from simvrt.kernel.agenda import Agenda
from simvrt.kernel.events import EventCore
from simvrt.kernel.likeness import LikeSimpys
from simvrt.kernel.occupancy import Stock


class StockCore:
    """It takes note after it has served its queues. The classes in `stocks.py` set it up."""

    _env: Agenda
    _capacity: Any
    monitor: Stock
    put_queue: Any
    get_queue: Any
    _add_get: Callable[[Any], None]  # these two change that queue without a note
    _drop_get: Callable[[int], Any]

    def _ask(self, transfer: "TransferCore", is_put: bool) -> Any:
        transfer._set_up(self._env)
        transfer.resource, transfer.proc = self, self._env._active_proc
        transfer._is_put, transfer._acts, transfer._place = is_put, True, self
        if is_put:
            self.put_queue.append(transfer)
            self._trigger_put(None)
        else:
            gets = self.monitor.gets
            transfer._asked = self._env.now
            self._add_get(transfer)
            gets.requests += 1
            gets.update(gets.waiting + 1)
            self._trigger_get(None)
        return transfer

    def _trigger_put(self, get_event: Any) -> None:
        if len(self.put_queue):
            self._serve(self.put_queue, True)

    def _trigger_get(self, put_event: Any) -> None:
        self._note_gets()
        if len(self.get_queue):
            self.monitor.taker = native.first(self.get_queue).proc
            self._serve(self.get_queue, False)

    def _serve(self, queue: Any, is_put: bool) -> None:
        """Tries the requests in turn, for as long as the rule says to go on."""
        index, go_on = 0, True
        while go_on and index < len(queue):
            event = queue[index]
            was_pending = _is_pending(event)  # or the model has sent it away
            go_on = bool(self._do_put(event) if is_put else self._do_get(event))
            if _is_pending(event):
                index += 1
            elif is_put:
                queue.pop(index)
            else:
                self._end_get(index, was_pending)
        self._note()

    def _end_get(self, index: int, was_pending: bool) -> None:
        get, gets = self._drop_get(index), self.monitor.gets
        gets.update(gets.waiting - 1)
        if isinstance(get, TransferCore):
            ours = get
            ok, asked = ours._ok, ours._asked
        else:
            ok, asked = get.ok, getattr(get, "_asked", None)
        if was_pending and ok:
            self._note()
            gets.wait._observe(0.0 if asked is None else self._env._time_since(asked))

    def _note_gets(self) -> None:
        """Of any change to their queue that the model, or a get of SimPy's own making, has made."""
        gets, waiting = self.monitor.gets, len(self.get_queue)
        if waiting != gets.waiting:
            gets.count_change(waiting, self._mark_newcomers() if waiting > gets.waiting else 0)
            gets.update(waiting)
            self._note()

    def _mark_newcomers(self) -> int:
        newcomers = [each for each in self.get_queue if getattr(each, "_asked", None) is None]
        for get in newcomers:
            get._asked = self._env.now
        return len(newcomers)

    def _note(self) -> None:
        # Counting requests, not amounts, keeps this quick however long the queues are.
        self.monitor.update(self._content(), len(self.put_queue) - len(self.get_queue))

    def _do_put(self, event: Any) -> Any:
        raise NotImplementedError

    def _do_get(self, event: Any) -> Any:
        raise NotImplementedError

    def _content(self) -> float:
        raise NotImplementedError


class StoreCore(StockCore):
    items: Any
    _add_item: Callable[[Any], None]  # these two change the items without a note
    _take_item: Callable[[Any], Any]  # a filter store's is given the item, and others' its index

    def put(self, item: Any) -> Any:
        put = native.new(StorePut)
        put.item = item
        return self._ask(put, True)

    def get(self) -> Any:
        return self._ask(native.new(StoreGet), False)

    def _do_put(self, event: Any) -> Any:
        if len(self.items) < self._capacity:
            self._add_item(event.item)
            event.succeed()

    def _do_get(self, event: Any) -> Any:
        if len(self.items):
            event.succeed(self._take_item(0))

    def _content(self) -> float:
        return len(self.items)


def _anything(item: Any) -> bool:
    return True


class FilterStoreCore(StoreCore):
    def get(self, filter: Callable[[Any], bool] = _anything) -> Any:
        get = native.new(FilterStoreGet)
        get.filter = filter
        return self._ask(get, False)

    def _do_get(self, event: Any) -> Any:
        """A get that finds nothing to its liking does not hold up those behind it."""
        for item in self.items:
            if event.filter(item):
                self._take_item(item)
                return event.succeed(item)
        return True


class PriorityStoreCore(StoreCore):
    def _do_put(self, event: Any) -> Any:
        if len(self.items) < self._capacity:
            heappush(self.items, event.item)
            event.succeed()

    def _do_get(self, event: Any) -> Any:
        if len(self.items):
            event.succeed(heappop(self.items))


class ContainerCore(StockCore):
    name: str
    _amount: Any

    def put(self, amount: Any) -> Any:
        return self._ask(_transfer_of(ContainerPut, amount), True)

    def get(self, amount: Any) -> Any:
        return self._ask(_transfer_of(ContainerGet, amount), False)

    def _do_put(self, event: Any) -> Any:
        if self._capacity - self._amount >= event.amount:
            self._amount += event.amount
            return event.succeed()
        return self._refuse_nan(event.amount)

    def _do_get(self, event: Any) -> Any:
        if self._amount >= event.amount:
            self._amount -= event.amount
            return event.succeed()
        return self._refuse_nan(event.amount)

    def _content(self) -> float:
        return float(self._amount)

    def _refuse_nan(self, amount: Any) -> Any:
        if amount != amount:
            raise UsageError(
                f"Container {self.name!r} was asked for an amount of NaN, which would hold up its "
                "queue for ever. Look for a missing value in the model's data."
            )


class TransferCore(EventCore):
    _place: StockCore  # its resource, under a name that no model overwrites
    resource: Any
    proc: Any
    _is_put: bool
    _asked: Any  # the time at which a get was made

    def _act(self) -> None:
        """A put may let a get through, and a get a put."""
        if self._is_put:
            self._place._trigger_get(self)
        else:
            self._place._trigger_put(self)


class StorePut(TransferCore, store.StorePut, metaclass=LikeSimpys):
    pass


class StoreGet(TransferCore, store.StoreGet, metaclass=LikeSimpys):
    pass


class FilterStoreGet(TransferCore, store.FilterStoreGet, metaclass=LikeSimpys):
    pass


class ContainerPut(TransferCore, container.ContainerPut, metaclass=LikeSimpys):
    pass


class ContainerGet(TransferCore, container.ContainerGet, metaclass=LikeSimpys):
    pass


def _is_pending(event: Any) -> bool:
    if isinstance(event, TransferCore):
        ours = event
        return ours._value is PENDING
    return not event.triggered


def _transfer_of(kind: Any, amount: Any) -> Any:
    if amount <= 0:
        raise ValueError(f"amount(={amount}) must be > 0.")
    transfer = native.new(kind)
    transfer.amount = amount
    return transfer
