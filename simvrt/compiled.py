"""Chooses between the compiled kernel and the same code as plain Python.

A module is compiled if a `.pxd` file of C types lies beside it. The compiled modules call each
other directly, so either all of them are used or none is. They are used if they were built from
the sources as these are now, unless the environment has SIMVRT_KERNEL=python.

setup.py reads this file too, so it must import nothing from simvrt.
"""

import os
import sys
import zlib
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path

STAMP = "simvrt._stamp"
_ROOT = Path(__file__).resolve().parent
_FOLDERS = (
    "adoption",
    "kernel",
    "recording",
    "recording/controls",
    "recording/news",
    "models/stand_ins",
    "streams",
)


def sources() -> dict[str, Path]:
    """Each compiled module's source: its `.py` file, or a `.pyx` that takes the place of that."""
    found = {}
    for types in _files(".pxd"):
        if not types.with_suffix(".h").exists():  # else it only declares what a C header has
            name = ".".join(types.relative_to(_ROOT.parent).with_suffix("").parts)
            twin = types.with_suffix(".pyx")
            found[name] = twin if twin.exists() else types.with_suffix(".py")
    return found


def declarations() -> list[Path]:
    """The files that the compiled modules share."""
    return [*_files(".pxd"), *_files(".h")]


def digest() -> int:
    """Of all that is compiled."""
    files = [*sources().values(), *declarations()]
    return zlib.crc32(b"".join(each.read_bytes() for each in files))


def choose() -> str:
    """Before any module of the kernel is imported. Says which kernel is in use, and why."""
    reason = _why_not_compiled()
    if reason is None:
        return "compiled kernel"
    sys.meta_path.insert(0, _PlainFinder())
    return f"plain Python kernel: {reason}"


def _why_not_compiled() -> str | None:
    wanted = os.environ.get("SIMVRT_KERNEL") or "compiled"
    if wanted not in ("compiled", "python"):
        raise ValueError(f"SIMVRT_KERNEL must be 'compiled' or 'python', not {wanted!r}.")
    if wanted == "python":
        return "SIMVRT_KERNEL asks for it"
    # Only in this folder, since an editable install would offer its stamp to any other copy.
    if not PathFinder.find_spec(STAMP, [str(_ROOT)]):
        return "it was installed without a C compiler; with one, install it again"
    try:
        stamp = import_module(STAMP)
    except ImportError as error:
        return f"the compiled one does not load ({error})"
    if digest() != stamp.DIGEST:
        return "the sources have changed since they were compiled; install it again"
    return None


def _files(suffix: str) -> list[Path]:
    return sorted(file for folder in _FOLDERS for file in (_ROOT / folder).glob(f"*{suffix}"))


class _PlainFinder:
    """Python itself would prefer a compiled module to the `.py` file beside it."""

    def __init__(self) -> None:
        self._sources = sources()

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        source = self._sources.get(name)
        return spec_from_file_location(name, source.with_suffix(".py")) if source else None
