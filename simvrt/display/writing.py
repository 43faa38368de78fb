"""Writes a file whole, or leaves the old one as it was."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simvrt.display.table import printable
from simvrt.errors import UsageError

_STORE_MARK = b"SQLite"  # with which every store begins


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft to write, which takes the place of `path` if all goes well."""
    target = Path(path)
    try:
        check_no_store(target)
        if _can_be_replaced(target):
            yield from _draft_of(target)
        else:
            yield target
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror or error}.") from None


def check_no_store(path: Path) -> None:
    """Before `path` is overwritten."""
    if path.is_file() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if file.read(len(_STORE_MARK)) == _STORE_MARK:
                raise UsageError(f"{path} is a store. Choose another file.")


def _can_be_replaced(path: Path) -> bool:
    """A pipe or a device cannot, nor can a file in a folder that takes no new one."""
    if not path.exists():
        return True
    is_stream = path.is_relative_to("/dev") and path.is_symlink()  # as a redirected /dev/stdout
    return path.is_file() and not is_stream and os.access(path.resolve().parent, os.W_OK)


def _draft_of(path: Path) -> Iterator[Path]:
    """It has the same name, from which pandas and matplotlib take the format."""
    target = path.resolve()  # a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with tempfile.TemporaryDirectory(prefix=".simvrt-", dir=target.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())  # some file systems report a full disk only now
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def as_cell(name: object) -> object:
    """A spreadsheet would run a name such as "=1+1" as a formula, but not after an apostrophe."""
    if not isinstance(name, str):
        return name
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
