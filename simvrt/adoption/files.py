"""Sends what adopted code writes to a temporary folder, so that no run changes the user's files.

Each path that a run changes gets a *draft* there, and from then on the run sees only that. What a
library writes from C, other than by SQLite, is not covered.
"""

import builtins
import errno
import io
import os
import shutil
import sqlite3
import sys
import tempfile
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simvrt.adoption.findings import Findings
from simvrt.adoption.patches import do_nothing
from simvrt.execution.introspection.origin import RUN_MODULE, is_users_own
from simvrt.execution.isolation.files import WRITING
from simvrt.execution.isolation.unseen import permitted

Original = Callable[..., Any]

_DEVICES = "/dev/", "/proc/", "/sys/"
_READERS = "stat", "lstat", "access", "listxattr"
_CHANGERS = "remove", "unlink", "rmdir", "truncate", "utime", "chmod"


class Drafts:
    def __init__(self, findings: Findings) -> None:
        self._findings, patches = findings, findings.patches
        self._drafted: set[Path] = set()
        self._folder: Path | None = None
        self._is_busy = False  # with calls of its own, which go to the real files
        patches.callback(self._clear_up)
        for module in builtins, io:
            patches.divert(module, "open", self._open)
        patches.divert(os, "open", self._open_by_flags)
        for name in filter(partial(hasattr, os), _READERS + _CHANGERS):
            patches.divert(os, name, partial(self._on_path, name in _CHANGERS))
        patches.divert(os, "mkdir", self._make_folder)
        for name in "rename", "replace":
            patches.divert(os, name, self._rename)
        patches.divert(os, "listdir", self._list)
        patches.divert(os, "scandir", self._scan)
        patches.divert(shutil, "rmtree", partial(self._on_path, True))
        patches.divert(sqlite3, "connect", self._connect)
        if numpys := getattr(np.lib, "_datasource", None):  # of `savetxt` and `loadtxt`
            patches.divert(numpys, "open", partial(self._on_path, False))

    def _open(
        self, original: Original, file: Any, mode: str = "r", *more: Any, **named: Any
    ) -> Any:
        if named.get("opener"):  # which decides what is opened, and comes here by itself
            return original(file, mode, *more, **named)
        return self._on_path(bool(set(mode) & set("wax+")), original, file, mode, *more, **named)

    def _open_by_flags(
        self, original: Original, path: Any, flags: int, *more: Any, **named: Any
    ) -> Any:
        return self._on_path(bool(flags & WRITING), original, path, flags, *more, **named)

    def _connect(self, original: Original, database: Any, *more: Any, **named: Any) -> Any:
        is_file = database not in ("", ":memory:") and not named.get("uri")
        return self._on_path(is_file, original, database, *more, **named)

    def _make_folder(self, original: Original, path: Any, *more: Any, **named: Any) -> Any:
        """One that is there already is not copied, only for the call to fail."""
        if (
            isinstance(path, str | os.PathLike)
            and named.get("dir_fd") is None
            and Path(path).exists()
        ):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), os.fspath(path))
        return self._on_path(True, original, path, *more, **named)

    def _on_path(
        self, changes: bool, original: Original, path: Any = ".", *more: Any, **named: Any
    ) -> Any:
        draft = None if named.get("dir_fd") is not None else self._draft(path, changes)
        if draft is None:
            return original(path, *more, **named)
        return self._directly(original, str(draft), *more, **named)

    def _rename(self, original: Original, src: Any, dst: Any, **named: Any) -> None:
        if (new := self._draft(dst, changes=True)) is None:
            self._on_path(False, original, src, dst, **named)
        else:
            self._directly(original, self._draft(src, changes=True) or src, new)

    def _list(self, original: Original, path: Any = ".") -> list[Any]:
        if not self._drafted or self._is_busy:
            return list(original(path))
        with os.scandir(path) as entries:
            return [each.name for each in entries]

    def _scan(self, original: Original, path: Any = ".") -> Any:
        if (folder := self._real(path)) is None or not self._drafted:
            return original(path)
        if draft := self._draft(path, changes=False):
            return self._directly(os.scandir, draft)
        changed = {each.name for each in self._drafted if each.parent == folder}
        entries = [e for e in self._directly(os.scandir, path) if e.name not in changed]
        drafts = self._directly(os.scandir, self._place_of(folder)) if changed else ()
        return _Entries(entries + [each for each in drafts if each.name in changed])

    def _real(self, path: Any) -> Path | None:
        is_named = isinstance(path, str | bytes | os.PathLike) and not self._is_busy
        return Path(os.path.abspath(os.fsdecode(path))) if is_named else None  # noqa: PTH100

    def _draft(self, path: Any, changes: bool) -> Path | None:
        """Where the run's own form of this path is, if it has one or is about to need one."""
        if not (changes or self._drafted) or (real := self._real(path)) is None:
            return None
        if self._drafted.isdisjoint((real, *real.parents)):
            if not changes or not self._directly(_is_users, real):
                return None
            self._directly(self._make_draft, real)
        if changes and real.suffix:
            self._findings.note("file not written", real.name)
        return self._place_of(real)

    def _make_draft(self, real: Path) -> None:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="simvrt-"))
        draft = self._place_of(real)
        if real.parent.is_dir():
            draft.parent.mkdir(parents=True, exist_ok=True)
        if real.is_file():
            shutil.copyfile(real, draft)
        elif real.is_dir():
            known = {self._place_of(each) for each in self._drafted}
            copy = partial(_copy_unless, known)
            shutil.copytree(real, draft, copy_function=copy, dirs_exist_ok=True)
        self._drafted.add(real)

    def _place_of(self, real: Path) -> Path:
        return Path(self._folder or "", *real.parts[1:])

    def _directly(self, function: Original, *given: Any, **named: Any) -> Any:
        was_busy, self._is_busy = self._is_busy, True
        try:
            with permitted():
                return function(*given, **named)
        finally:
            self._is_busy = was_busy

    def _clear_up(self) -> None:
        if self._folder:
            self._directly(shutil.rmtree, self._folder, ignore_errors=True)


class _Entries:
    """As `os.scandir` gives them."""

    def __init__(self, entries: list[Any]) -> None:
        self._entries = iter(entries)

    def __next__(self) -> Any:
        return next(self._entries)

    def __iter__(self) -> Any:
        return self

    __enter__, close, __exit__ = __iter__, do_nothing, do_nothing


def _copy_unless(known: set[Path], source: str, copy: str) -> None:
    if Path(copy) not in known:
        shutil.copyfile(source, copy)


def _is_users(path: Path) -> bool:
    """As against a device, a temporary file, or what a library keeps as it is imported."""
    if str(path).startswith(_DEVICES) or not is_users_own(str(path)):
        return False
    is_temporary = path.parent == Path(tempfile.gettempdir()) or not path.is_relative_to(Path.cwd())
    for frame, _ in traceback.walk_stack(sys._getframe()):
        module, code = frame.f_globals.get("__name__"), frame.f_code
        if module == RUN_MODULE:
            break
        is_import = code.co_name == "<module>" and not is_users_own(code.co_filename)
        if is_import or (module == "tempfile" and is_temporary):
            return False
    return True
