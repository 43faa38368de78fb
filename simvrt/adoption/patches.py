"""Replacements that last for one run, and the way for a stand-in to find that run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from simvrt.errors import UsageError

_ABSENT = object()
# What is replaced belongs to the whole process, so its threads take turns with their runs.
_turn = threading.RLock()
_current: list[Any] = []


class Halt(BaseException):
    """Leaves the user's code. It is no `Exception`, which that code may well catch."""


class Patches(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._thread = threading.get_ident()
        self._started: set[threading.Thread] = set()

    def is_our_thread(self) -> bool:
        """The run's own, or one that it has started."""
        return threading.get_ident() == self._thread or threading.current_thread() in self._started

    def follow_threads(self) -> None:
        def start(original: Callable[..., None], thread: threading.Thread) -> None:
            self._started.add(thread)
            original(thread)

        self.divert(threading.Thread, "start", start)

    def set(self, holder: object, name: str, value: object) -> None:
        assign = type.__setattr__ if isinstance(holder, type) else setattr
        before = vars(holder).get(name, _ABSENT)
        assign(holder, name, value)
        if before is _ABSENT:
            self.callback(delattr, holder, name)
        else:
            self.callback(assign, holder, name, before)

    def divert(self, holder: object, name: str, ours: Callable[..., Any]) -> None:
        """Our thread's calls of that function go to `ours`, with the original as first argument."""
        original, is_ours = getattr(holder, name), self.is_our_thread
        is_on = True  # a library that is imported meanwhile may keep hold of the replacement

        def diverted(*given: Any, **named: Any) -> Any:
            if is_on and is_ours():
                return ours(original, *given, **named)
            return original(*given, **named)

        diverted.__name__ = name

        def turn_off() -> None:
            nonlocal is_on
            is_on = False

        self.set(holder, name, diverted)
        self.callback(turn_off)


def do_nothing(*_: object, **__: object) -> None:
    pass


@contextmanager
def as_current(takeover: object) -> Iterator[None]:
    with _turn:
        _current.append(takeover)
        try:
            yield
        finally:
            _current.pop()


def current() -> Any:
    """The `Takeover` of the run that is under way."""
    if not _current:
        raise UsageError("Adopted code was called after its run had ended.")
    return _current[-1]
