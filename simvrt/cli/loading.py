"""Finds the model that a command names."""

import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from simvrt.errors import UsageError, unknown
from simvrt.execution.attempt import place_of
from simvrt.models.builtin import BUILTIN, Builtin

_MODULE = "_simvrt_model"  # never the file's own name, which could be that of a library


def load_model(name: str) -> Builtin:
    """`name` is a built-in model's, or FILE.py:FUNCTION."""
    if name in BUILTIN:
        return BUILTIN[name]
    file, _, function = name.rpartition(":")
    if name.endswith(".py"):
        raise UsageError(
            f"Name the model's function too: {name}:FUNCTION. For plain SimPy code, add --adopt."
        )
    if not file:
        raise UsageError(f"{unknown('built-in model', name, BUILTIN)} Or give FILE.py:FUNCTION.")
    names = vars(_execute(Path(file)))
    if function not in names:
        own = (key for key, value in names.items() if getattr(value, "__module__", "") == _MODULE)
        raise unknown(f"function in {file} named", function, own)
    return Builtin(names[function])


def _execute(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = str(path.resolve())
    sys.path.append(str(path.resolve().parent))  # last, so that its neighbours shadow nothing
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        place = "" if isinstance(error, SyntaxError) else place_of(error)
        raise UsageError(f"Loading {path} failed: {cause}{place}") from None
    cloudpickle.register_pickle_by_value(module)
    return module
