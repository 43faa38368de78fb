"""Keeps a run that the user did not ask for from leaving a trace, or else stops it."""

import logging
import os
import random
import sqlite3
import sys
import threading
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from functools import cache
from typing import Any, NoReturn

import numpy as np

from simvrt.execution.introspection.origin import RUN_MODULE
from simvrt.execution.isolation.files import WRITING
from simvrt.kernel import audit

# Python's audit events, besides that of opening a file to write.
_ACTS = frozenset(
    {f"os.{each}" for each in ("mkdir", "remove", "rename", "rmdir", "system")}
    | {"os.putenv", "os.unsetenv", "builtins.input"}
    | {"subprocess.Popen", "socket.connect", "sqlite3.connect"}
)
_SQL_WRITES = sqlite3.SQLITE_INSERT, sqlite3.SQLITE_UPDATE, sqlite3.SQLITE_DELETE

_lock = threading.RLock()  # two threads would restore each other's settings
_stopped: ContextVar[threading.Event | None] = ContextVar("stopped", default=None)
_connect = sqlite3.connect


class WouldShow(BaseException):
    """No `Exception`, which a model may well catch."""


class Untouchable:
    """In a copy of a model, it takes the place of what can be neither copied nor shared."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__") or _stopped.get() is None:
            raise AttributeError(name)
        _stop()

    def __call__(self, *_: object, **__: object) -> NoReturn:
        _stop()

    __getitem__ = __setitem__ = __iter__ = __len__ = __enter__ = __exit__ = __call__


@contextmanager
def unseen() -> Iterator[None]:
    """Discards what is printed or logged. Raises `WouldShow` in place of any other effect."""
    _add_hook()
    with _lock, _quietly(), _generators_kept(), _databases_read_only():
        token = _stopped.set(stopped := threading.Event())
        try:
            yield
        finally:
            _stopped.reset(token)
            if stopped.is_set():  # whatever the model has made of it
                raise WouldShow


@contextmanager
def permitted() -> Iterator[None]:
    """For what simvrt itself does in such a run, and undoes."""
    token = _stopped.set(None)
    try:
        yield
    finally:
        _stopped.reset(token)


def _stop() -> NoReturn:
    if stopped := _stopped.get():
        stopped.set()
    raise WouldShow


@cache
def _add_hook() -> None:
    """Only when first needed, since a hook cannot be taken away again."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        writes = event == "open" and arguments[2] & WRITING and arguments[0] != os.devnull
        if (writes or event in _ACTS) and _stopped.get() and not _is_importing():
            _stop()

    audit.add_hook({"open", *_ACTS}, hook)


def _is_importing() -> bool:
    """An import happens once, so stopping it would spoil the real runs."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_globals.get("__name__") == RUN_MODULE:
            return False
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
    return False


@contextmanager
def _databases_read_only() -> Iterator[None]:
    """No audit event tells a database of inputs from one that is a log."""
    connect, sqlite3.connect = sqlite3.connect, _connect_to_read
    try:
        yield
    finally:
        sqlite3.connect = connect


def _connect_to_read(*arguments: Any, **options: Any) -> Any:
    with permitted():
        database = _connect(*arguments, **options)
    database.set_authorizer(_authorize)
    return database


def _authorize(action: int, *_: object) -> int:
    if action in _SQL_WRITES and _stopped.get():
        _stop()  # which SQLite takes for a refusal
    return sqlite3.SQLITE_OK


class _Muted:
    """It passes on the text of other threads, and of a log handler that keeps hold of it."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> Any:
        return len(text) if _stopped.get() or not self._stream else self._stream.write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer" and _stopped.get():
            return _Muted(None)
        return getattr(self._stream, name)


@contextmanager
def _quietly() -> Iterator[None]:
    out: Any = _Muted(sys.stdout)
    err: Any = _Muted(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings(action="ignore"):
        level = logging.root.manager.disable
        logging.disable()
        try:
            yield
        finally:
            logging.disable(level)


@contextmanager
def _generators_kept() -> Iterator[None]:
    states = random.getstate(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
