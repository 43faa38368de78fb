"""Puts back those settings of the process that scripts tend to change."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import simpy

from simvrt.adoption.patches import Patches
from simvrt.execution.isolation.unseen import permitted

_SIMPYS_CLASSES = {
    each
    for name, module in list(sys.modules.items())
    for each in (vars(module).values() if name.startswith(f"{simpy.__name__}.") else ())
    if isinstance(each, type) and each.__module__ == name
}


def keep_settings(patches: Patches) -> None:
    folder, variables = Path.cwd(), _environment()
    classes = [(each, vars(each).copy()) for each in _SIMPYS_CLASSES]

    def restore() -> None:
        os.chdir(folder)
        if _environment() != variables:
            with permitted():
                os.environ.clear()
                os.environ.update({os.fsdecode(k): os.fsdecode(x) for k, x in variables.items()})
        for kind, before in classes:
            if vars(kind) != before:  # as after a tracer's replacements
                for name in vars(kind).keys() - before.keys():
                    delattr(kind, name)
                for name in (name for name in before if vars(kind).get(name) is not before[name]):
                    setattr(kind, name, before[name])

    patches.callback(restore)
    patches.callback(sys.setrecursionlimit, sys.getrecursionlimit())
    patches.enter_context(np.printoptions())


def _environment() -> dict[Any, Any]:
    """The variables as they are kept, which is a hundred times quicker than to decode them."""
    return dict(getattr(os.environ, "_data", os.environ))
