"""What every distribution provides."""

import math
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simvrt.arrays import Floats
from simvrt.errors import UsageError


class Distribution:
    """An increasing inverse CDF, with its moments. It holds no seed and no state.

    `mean` and `variance` are exact, since controls are centred on them; one that does not exist
    is inf or nan.
    """

    mean: float
    variance: float
    fourth_moment_finite = True
    discrete = False

    def __init__(self, **parameters: Hashable) -> None:
        self.parameters = {name: value for name, value in parameters.items() if value is not None}

    @property
    def plain(self) -> "Distribution":
        """What a source draws from: itself, unless it only stands for another."""
        return self

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    def ppf(self, u: ArrayLike) -> NDArray[Any]:
        """The inverse CDF."""
        return np.asarray(self._ppf(np.asarray(u, dtype=float)))

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value at or below x."""
        return np.asarray(self._cdf(np.asarray(x, dtype=float)))

    def _ppf(self, u: Floats) -> Any:
        raise NotImplementedError

    def _cdf(self, x: Floats) -> Any:
        raise NotImplementedError

    def _form(self, *forms: str) -> str:
        """Which of the allowed sets of parameters, each written as "a, b", was given."""
        for form in forms:
            if set(form.split(", ")) == set(self.parameters):
                return form
        allowed = " or ".join(f"({form.replace(',', '=,')}=)" for form in forms)
        raise UsageError(f"{type(self).__name__} takes {allowed}, but got {self!r}.")

    def __repr__(self) -> str:
        shown = (f"{name}={_short(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.parameters == self.parameters

    def __hash__(self) -> int:
        return hash((type(self), *self.parameters.items()))

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _short(value: object) -> str:
    if isinstance(value, tuple) and len(value) > 8:
        return f"<{len(value)} values>"
    return repr(value)
