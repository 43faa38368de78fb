"""Keeps the garbage collector from closing a run's processes.

A process that waits for something which nothing else refers to is garbage. Closing it runs its
`finally` and `with` blocks, which leave queues and change counts, at a moment that no seed fixes.
"""

import dis
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import Any

_CATCH_CLOSING = "BaseException", "GeneratorExit"


def close_all(generators: list[Any]) -> None:
    """Once the outputs are read, so that no block is left to run during a later run."""
    waiting = [each for each in generators if getattr(each, "gi_suspended", True)]  # a quick sieve
    for generator in at_risk(waiting):
        with suppress(Exception):  # the collector would not raise it either
            generator.close()
    generators.clear()


def at_risk(generators: list[Any]) -> list[Any]:
    """Those that closing would affect. The environment holds them, and lets the others go."""
    unfinished = [each for each in generators if getattr(each, "gi_frame", None)]
    return [each for each in unfinished if _acts_on_closing(each.gi_code)]


@lru_cache(maxsize=1024)
def _acts_on_closing(code: CodeType) -> bool:
    """Whether it has a `finally`, a `with`, a bare `except`, or a `yield from` that may have."""
    steps = list(dis.get_instructions(code))
    return any(
        step.opname == "SEND" or (step.opname == "PUSH_EXC_INFO" and _handles(steps, index + 1))
        for index, step in enumerate(steps)
    )


def _handles(steps: Sequence[dis.Instruction], index: int) -> bool:
    """Whether the handler that starts there is more than `except` clauses for other errors."""
    while (step := steps[index]).opname != "RERAISE":
        if step.opname.startswith("POP_JUMP") and steps[index - 1].opname == "CHECK_EXC_MATCH":
            index = [each.offset for each in steps].index(step.argval)
        elif step.opname.startswith(("LOAD_", "BUILD_TUPLE", "CHECK_EXC_MATCH")):
            if step.argval in _CATCH_CLOSING:
                return True
            index += 1
        else:
            return True
    return False
