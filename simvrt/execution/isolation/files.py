"""The files that a run opens, as Python's audit events tell of them."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from simvrt.execution.introspection.origin import is_users_own
from simvrt.kernel import audit
from simvrt.recording.signs import Sign

WRITING = os.O_WRONLY | os.O_RDWR
_CODE = ".py", ".pyc"
_SYSTEM = "/dev/", "/proc/", "/sys/", "/etc/", "/usr/share/"
_SETTLED = 2  # seconds; a file's time of change may be this coarse

_written: ContextVar[dict[str, bool] | None] = ContextVar("written", default=None)


@contextmanager
def files_read(signs: list[Sign]) -> Iterator[None]:
    """Adds a sign for each data file that is read meanwhile, and not written too."""
    _add_hook()
    written: dict[str, bool] = {}
    token = _written.set(written)
    try:
        yield
    finally:
        _written.reset(token)
    for path in written:
        if not written[path] and _is_data(path) and (found := digest(path)):
            signs.append(Sign("file read", path, found))


def digest(path: str) -> str | None:
    """None if there is no such file."""
    with suppress(OSError):
        file = Path(path).absolute()
        status = file.stat()
        settled = time.time() - status.st_ctime > _SETTLED
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        read = _digest if settled else _digest.__wrapped__
        return read(file, version) if file.is_file() else None
    return None


@lru_cache(maxsize=1024)
def _digest(file: Path, version: object) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()[:32]


def _is_data(path: str) -> bool:
    return not path.endswith(_CODE) and not path.startswith(_SYSTEM) and is_users_own(path)


@cache
def _add_hook() -> None:
    """Only when first needed, since a hook cannot be taken away again."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if isinstance(arguments[0], int) or (written := _written.get()) is None:
            return
        path = os.fsdecode(arguments[0])
        written[path] = bool(arguments[2] & WRITING) or written.get(path, False)

    audit.add_hook({"open"}, hook)
