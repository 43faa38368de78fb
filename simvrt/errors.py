"""The errors that simvrt raises, and the argument checks behind them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

_NO_NUMBERS = bool, np.timedelta64  # though both count as integers
_MOST_LISTED = 20  # names in a message; more would bury the remedy


class SimvrtError(Exception):
    """The base of every error that simvrt raises on purpose.

    Attributes
    ----------
    results : Results, Comparison or None
        If the error ended a study, the runs that were complete before it. It is None if there
        were none.

    Examples
    --------
    >>> import simvrt as sv
    >>> try:
    ...     sv.run(sv.models.mm1, replications=0, until=10, seed=1)
    ... except sv.SimvrtError as error:
    ...     print(type(error).__name__, error.results)
    UsageError None
    """

    results: Any = None


class UsageError(SimvrtError, ValueError):
    """An argument, a name or the data cannot be used.

    The message says what to change. It is also a `ValueError`.

    Examples
    --------
    >>> import simvrt as sv
    >>> try:
    ...     sv.Precision(relative=0.01, method="plane")
    ... except sv.UsageError as error:
    ...     print(error)
    There is no method 'plane'. Did you mean 'plain'? ...
    """


class CallError(UsageError, TypeError):
    """A call has arguments that do not fit, as where Python raises a TypeError."""


class Unadoptable(UsageError):
    """Plain SimPy code cannot be run in the way asked. No one run is to blame."""


class ModelError(SimvrtError, RuntimeError):
    """The model raised an exception.

    It is also a `RuntimeError`. To see the model's own exception under a debugger, repeat the run
    with `sv.run_one`.

    Attributes
    ----------
    run : int or None
        The run in which the model failed, counted from 0.

    Examples
    --------
    This model fails if its one draw is below 0.2. The runs before that one are not lost:

    >>> import simvrt as sv
    >>> def fragile(sim):
    ...     strength = sim.source("strength", sv.Uniform(low=0, high=1))
    ...     if strength() < 0.2:
    ...         raise ValueError("it broke")
    ...     sim.tally("survived").record(1)
    >>> try:
    ...     sv.run(fragile, replications=50, seed=1)
    ... except sv.ModelError as error:
    ...     print(error.run, error.results.replications)
    6 6
    """

    def __init__(self, message: str, run: int | None = None) -> None:
        super().__init__(message)
        self.run = run


class StoreError(UsageError):
    """A store, the file that keeps a study's runs, cannot be used.

    The file was not overwritten. It is a kind of `UsageError`.

    Examples
    --------
    A store belongs to one study, so it refuses runs with another seed:

    >>> import simvrt as sv
    >>> study = {"replications": 2, "until": 5, "store": "queue.db"}
    >>> results = sv.run(sv.models.mm1, seed=1, **study)
    >>> try:
    ...     sv.run(sv.models.mm1, seed=2, **study)
    ... except sv.StoreError:
    ...     print("It still has seed", sv.load("queue.db").seed)
    It still has seed 1
    """


class WorkerError(SimvrtError, RuntimeError):
    """A worker process died, or the executor failed in some other way.

    It is also a `RuntimeError`.

    Attributes
    ----------
    died : bool
        Whether a worker died, as one does when memory runs out.

    Examples
    --------
    An executor that has been shut down can make no runs:

    >>> import simvrt as sv
    >>> from concurrent.futures import ProcessPoolExecutor
    >>> pool = ProcessPoolExecutor(1)
    >>> pool.shutdown()
    >>> try:
    ...     sv.run(sv.models.mm1, replications=2, until=5, seed=1, executor=pool)
    ... except sv.WorkerError as error:
    ...     print(error.died)
    False
    """

    def __init__(self, message: str, died: bool = False) -> None:
        super().__init__(message)
        self.died = died


def unknown(kind: str, name: object, known: Iterable[str]) -> UsageError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    names = [name if name.isprintable() else repr(name) for name in map(str, known)]
    message = f"There is no {kind} {name!r}."
    if close := difflib.get_close_matches(str(name), names, n=1):
        message += f" Did you mean {close[0]!r}?"
    if not names:
        return UsageError(f"{message} There are none to choose from.")
    choices = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        choices += f" and {len(names) - _MOST_LISTED} more"
    return UsageError(f"{message} Choose from: {choices}.")


def finite(what: str, value: object) -> float:
    if type(value) is float and math.isfinite(value):  # the usual case, and far quicker to tell
        return value
    if isinstance(value, _NO_NUMBERS) or not isinstance(value, Real) or not math.isfinite(value):
        raise UsageError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def positive(what: str, value: object) -> float:
    number = finite(what, value)
    if number <= 0:
        raise UsageError(f"{what} must be greater than 0, not {value!r}.")
    return number


def non_negative(what: str, value: object) -> float:
    number = finite(what, value)
    if number < 0:
        raise UsageError(f"{what} must be 0 or more, not {value!r}.")
    return number


def probability(what: str, value: object) -> float:
    number = finite(what, value)
    if not 0 <= number <= 1:
        raise UsageError(f"{what} must lie between 0 and 1, not {value!r}.")
    return number


def whole(what: str, value: object, minimum: int) -> int:
    if type(value) is int and value >= minimum:  # the usual case, and far quicker to tell
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, _NO_NUMBERS) or not isinstance(value, Integral) or int(value) < minimum:
        raise UsageError(f"{what} must be a whole number, {minimum} or more, not {value!r}.")
    return int(value)


def servers(what: str, value: object, minimum: int) -> float:
    """A whole number, or infinity."""
    return math.inf if value == math.inf else whole(what, value, minimum)


def label(what: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise UsageError(f"The name of {what} must be a non-empty string, not {value!r}.")
    return value


def counted(number: int, noun: str) -> str:
    """Such as "1 run" or "3 runs"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
