"""Listens to Python's audit events.

A hook cannot be taken away again, and is called at each `id()` and each look at a generator. One
in Python would slow all that for the rest of the program, so the compiled kernel uses `audit.pyx`.
"""

import sys
from collections.abc import Callable, Collection
from typing import Any


def add_hook(events: Collection[str], hook: Callable[[str, tuple[Any, ...]], None]) -> None:
    """As `sys.addaudithook`, for these events alone."""

    def filtered(event: str, arguments: tuple[Any, ...]) -> None:
        if event in events:
            hook(event, arguments)

    sys.addaudithook(filtered)
