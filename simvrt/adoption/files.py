"""Keeps what adopted code writes in memory, so that no run changes the user's files.

The run itself reads back what it has written. What a library writes from C is not covered.
"""

import builtins
import errno
import io
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simvrt.adoption.findings import Findings
from simvrt.execution.introspection.origin import RUN_MODULE, is_users_own

Original = Callable[..., Any]

_DEVICES = "/dev/", "/proc/", "/sys/"
_TEXT_OPTIONS = "encoding", "errors", "newline"
_OPTIONS = "buffering", *_TEXT_OPTIONS, "closefd", "opener"


class _Draft(io.BytesIO):
    """Its content outlasts its closing."""

    def __init__(self, name: str, mode: str, content: bytes) -> None:
        super().__init__(content)
        vars(self).update(name=name, mode=mode)
        self._last = content
        self.seek(len(content) if "a" in mode else 0)

    def close(self) -> None:
        self._last = self.content()
        super().close()

    def content(self) -> bytes:
        return self._last if self.closed else self.getvalue()


class Drafts:
    def __init__(self, findings: Findings) -> None:
        self._findings, patches = findings, findings.patches
        self._drafts: dict[str, _Draft | None] = {}  # by path; None if the run has removed it
        for module in builtins, io:
            patches.divert(module, "open", self._open)
        for name in "remove", "unlink", "rmdir":
            patches.divert(os, name, self._remove)
        for name in "rename", "replace":
            patches.divert(os, name, self._rename)
        patches.divert(os, "mkdir", self._make_folder)
        if numpys := getattr(np.lib, "_datasource", None):  # of `savetxt` and `loadtxt`
            patches.divert(numpys, "open", self._open_for_numpy)

    def _open(
        self, original: Original, file: Any, mode: str = "r", *more: Any, **named: Any
    ) -> Any:
        options, path = dict(zip(_OPTIONS, more, strict=False)) | named, _path(file)
        writes = bool(set(mode) & set("wax+"))
        if path not in self._drafts and (
            options.get("opener") or not writes or not _is_users(path)
        ):
            return original(file, mode, *more, **named)
        is_new = "w" in mode or "x" in mode
        draft = _Draft(path, mode, b"" if is_new else self._content(path, "a" in mode))
        if writes:
            self._drafts[path] = draft
            self._findings.note("file not written", Path(path).name)
        text: dict[str, Any] = {name: options.get(name) for name in _TEXT_OPTIONS}
        return draft if "b" in mode else io.TextIOWrapper(draft, write_through=True, **text)

    def _open_for_numpy(self, original: Original, file: Any, mode: str, **named: Any) -> Any:
        opener = open if _path(file) in self._drafts else original
        return opener(file, mode, **named)

    def _content(self, path: str, may_be_missing: bool = False) -> bytes:
        if draft := self._drafts.get(path):
            return draft.content()
        if path not in self._drafts and Path(path).exists():
            return Path(path).read_bytes()
        if may_be_missing:
            return b""
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)

    def _remove(self, original: Original, path: Any, **named: Any) -> None:
        if not _is_users(_path(path)):
            original(path, **named)
        elif named.get("dir_fd") is None:
            self._drafts[_path(path)] = None

    def _rename(self, original: Original, src: Any, dst: Any, **named: Any) -> None:
        old, new = _path(src), _path(dst)
        if _is_users(new):
            self._drafts |= {new: _Draft(new, "r", self._content(old)), old: None}
        else:
            original(src, dst, **named)

    def _make_folder(self, original: Original, path: Any, *more: Any, **named: Any) -> None:
        """It is really made, since libraries look for it before they write into it."""
        if named.get("dir_fd") is not None or not Path(path).exists():
            original(path, *more, **named)
        elif _path(path) not in self._drafts:
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), path)


def _path(file: object) -> str:
    is_named = isinstance(file, str | bytes | os.PathLike)
    return os.path.abspath(os.fsdecode(file)) if is_named else ""  # type: ignore[arg-type]  # noqa: PTH100


def _is_users(path: str) -> bool:
    """As against a device, a temporary file, or what a library keeps as it is imported."""
    if not path or path.startswith(_DEVICES) or not is_users_own(path):
        return False
    for frame, _ in traceback.walk_stack(sys._getframe()):
        module = frame.f_globals.get("__name__")
        if module == RUN_MODULE:
            break
        is_import = frame.f_code.co_name == "<module>" and not is_users_own(
            frame.f_code.co_filename
        )
        if is_import or module == "tempfile":
            return False
    return True
