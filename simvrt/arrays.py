"""Array types shared by every layer."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


Name = TypeVar("Name", bound=Hashable)


def numbered(numbers: dict[Name, int], names: Iterable[Name]) -> Ints:
    """Each name's number in `numbers`, to which a new name is added with the next one."""
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.intp)


class Series(NamedTuple):
    """Observations, such as waits, with the times at which they were made."""

    times: Floats
    values: Floats


class Steps(Series):
    """A level, such as a queue's length: each value holds from its time until the next."""
