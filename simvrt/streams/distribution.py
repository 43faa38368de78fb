"""What every distribution provides, with its arithmetic."""

import hashlib
import inspect
import math
from collections.abc import Callable, Hashable
from functools import wraps
from numbers import Integral
from typing import Any, NamedTuple, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simvrt.arrays import Floats
from simvrt.errors import CallError, UsageError, finite
from simvrt.streams.bits import BELOW_ONE
from simvrt.streams.halving import least_float

_MOST_SHOWN = 8  # a longer list of values would swamp a message
_LARGEST_WHOLE = 2**31  # a larger factor or shift is taken as a float, so that no count overflows
_ROUNDING = 2.0**-50  # more than is lost in a sum and a product, as a share of their terms
_TINY = 1e-300  # near 0 that share is nothing, and yet a product is rounded

Rows: TypeAlias = tuple[NDArray[Any], Floats]  # values in rising order, and their probabilities


class Evidence(NamedTuple):
    """The data that a distribution was made from."""

    digest: str
    size: int

    @classmethod
    def of(cls, values: NDArray[Any], size: int | None = None) -> "Evidence":
        data = np.sort(np.asarray(values, dtype="<f8")).tobytes()
        return cls(hashlib.sha256(data).hexdigest()[:16], len(values) if size is None else size)


class Distribution:
    """The base class of the distributions, which turn uniform random numbers into values.

    A distribution holds no seed and no state: to draw from it, give it to `Sim.source`. The source
    makes each value from one uniform by the inverse of the cumulative distribution function (CDF).
    A larger uniform thus never gives a smaller value, which is what the samplings rely on.

    Arithmetic with a number gives another distribution: `2 + d`, `d - 1`, `60 * d`, `d / 60` and
    `10 - d`. Its moments are exact, and a larger uniform still never gives a smaller value.

    Attributes
    ----------
    mean, variance : float
        The exact moments. They must be exact because control variates correct an estimate by how
        far the draws fell from them. One that does not exist is infinite or NaN.
    sd : float
        The standard deviation.
    discrete : bool
        Whether its values are counts or choices, rather than a measured quantity.
    parameters : dict
        The arguments that it was made with. Distributions of one class with equal parameters are
        equal.

    Examples
    --------
    >>> import simvrt as sv
    >>> service = sv.Exponential(rate=0.5)
    >>> service.mean, service.sd, service.parameters
    (2.0, 2.0, {'rate': 0.5})
    >>> seconds = 60 * (1 + service)
    >>> seconds, seconds.mean, seconds.sd
    (60 + 60 * Exponential(rate=0.5), 180.0, 120.0)
    """

    mean: float
    variance: float
    fourth_moment_finite = True
    discrete = False
    _forms: tuple[str, ...] = ()  # the sets of parameters to choose from, each written as "a, b"
    _numeric = True  # whether its values are finite numbers, rather than labels
    _moments_from: tuple["Distribution", ...] = ()  # those whose stated moments it takes on trust
    _evidence: "Evidence | None" = None
    __array_ufunc__ = None  # or numpy would make an array of distributions of `array * self`

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__init__" in vars(cls) and cls.__module__.startswith("simvrt.streams."):
            cls.__init__ = _naming_its_parameters(cls.__init__, cls._forms)  # type: ignore[method-assign]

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
        """Gives quantiles: it is the inverse of the cumulative distribution function.

        Parameters
        ----------
        u : float or array_like
            Probabilities between 0 and 1.

        Returns
        -------
        numpy.ndarray
            For each, the least value that has this much probability at or below it. The array has
            the shape of `u`.

        Examples
        --------
        >>> import simvrt as sv
        >>> sv.Uniform(low=10, high=20).ppf([0.25, 0.5]).tolist()
        [12.5, 15.0]
        """
        return np.asarray(self._ppf(np.asarray(u, dtype=float)))

    def cdf(self, x: ArrayLike) -> Floats:
        """Gives the probability of a value at or below x.

        Parameters
        ----------
        x : float or array_like
            The values to ask about.

        Returns
        -------
        numpy.ndarray
            The probabilities, in the shape of `x`.

        Examples
        --------
        >>> import simvrt as sv
        >>> float(sv.Uniform(low=10, high=20).cdf(12.5))
        0.25
        """
        return np.asarray(self._cdf(np.asarray(x, dtype=float)))

    def _ppf(self, u: Floats) -> Any:
        raise NotImplementedError

    def _cdf(self, x: Floats) -> Any:
        raise NotImplementedError

    def _sf(self, x: Floats) -> Any:
        """The probability above x. A class with a long tail gives it to more digits."""
        return 1 - self.cdf(x)

    def _rows(self) -> Rows | None:
        """All its values, if they are numbers that can be listed."""
        return None

    @property
    def _jumps(self) -> bool:
        """Whether single values have a probability."""
        return self.discrete or self._rows() is not None

    def __add__(self, number: float) -> "Distribution":
        return _affine(self, 1, _operand("A distribution's shift", number))

    def __sub__(self, number: float) -> "Distribution":
        return _affine(self, 1, -_operand("A distribution's shift", number))

    def __rsub__(self, number: float) -> "Distribution":
        return _affine(self, -1, _operand("A distribution's shift", number))

    def __mul__(self, number: float) -> "Distribution":
        return _affine(self, _factor("A distribution's factor", number), 0)

    def __truediv__(self, number: float) -> "Distribution":
        return _affine(self, 1 / _factor("A distribution's divisor", number), 0)

    def __rtruediv__(self, number: float) -> NoReturn:
        raise CallError(f"Nothing can be divided by {self!r}. Divide by a source's draws instead.")

    def __neg__(self) -> "Distribution":
        return _affine(self, -1, 0)

    __radd__, __rmul__ = __add__, __mul__

    def _form(self) -> str:
        """Which of the sets of parameters was given."""
        for form in self._forms:
            if set(form.split(", ")) == set(self.parameters):
                return form
        raise UsageError(f"{type(self).__name__} takes {_allowed(self._forms)}, but got {self!r}.")

    def __repr__(self) -> str:
        shown = (f"{name}={_short(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.parameters == self.parameters

    def __hash__(self) -> int:
        return hash((type(self), *self.parameters.items()))

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _naming_its_parameters(init: Callable[..., None], forms: tuple[str, ...]) -> Any:
    """Python's own message for a call that does not fit names none of the keywords."""

    @wraps(init)
    def checked(self: Distribution, *values: Any, **named: Any) -> None:
        try:
            init(self, *values, **named)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # the call itself did fit
                raise
            given = [*map(_short, values), *(f"{k}={_short(v)}" for k, v in named.items())]
            name, allowed = type(self).__name__, _allowed(forms) or _call_of(init)
            call = f"{name}({', '.join(given)})"
            raise CallError(f"{name} takes {allowed}, but got {call}.") from None

    return checked


def _allowed(forms: tuple[str, ...]) -> str:
    return " or ".join(f"({form.replace(',', '=,')}=)" for form in forms)


def _call_of(init: Callable[..., None]) -> str:
    _, *parameters = inspect.signature(init).parameters.values()
    names = (f"{p.name}=" if p.kind is p.KEYWORD_ONLY else p.name for p in parameters)
    return f"({', '.join(names)})"


def _short(value: object) -> str:
    if isinstance(value, tuple | list) and len(value) > _MOST_SHOWN:
        return f"<{len(value)} values>"
    return repr(value)


class Affine(Distribution):
    """shift + factor × another distribution. Arithmetic makes it."""

    def __init__(self, base: Distribution, factor: float, shift: float) -> None:
        super().__init__(base=base, factor=factor, shift=shift)
        self.base, self.factor, self.shift = base, factor, shift
        self.mean = shift + factor * base.mean
        self.variance = base.variance * factor * factor
        self.discrete, self.fourth_moment_finite = base.discrete, base.fourth_moment_finite
        self._moments_from = (base,)
        divisor = round(1 / factor) if 1 / _LARGEST_WHOLE < abs(factor) < 1 else 0
        self._divisor = divisor if divisor and 1 / divisor == factor else 0

    def _moved(self, values: NDArray[Any]) -> Any:
        wide = np.result_type(values, np.int64)  # data may come in a type as narrow as a byte
        if self._divisor:  # 3 / 10 is 0.3, and 3 * 0.1 is not
            return self.shift + values.astype(wide, copy=False) / self._divisor
        return self.shift + self.factor * values.astype(wide, copy=False)

    def _ppf(self, u: Floats) -> Any:
        if self.factor > 0:
            return self._moved(self.base.ppf(u))
        # A negative factor turns the order of the values round, so the uniform is turned too.
        turned = np.nextafter(1 - u, 1) if self._jumps else 1 - u  # a tie goes to the lower result
        return self._moved(self.base.ppf(np.where(u > 0, np.minimum(turned, BELOW_ONE), turned)))

    def _cdf(self, x: Floats) -> Any:
        return (self.base.cdf if self.factor > 0 else self.base._sf)(self._border(x))

    def _sf(self, x: Floats) -> Any:
        return (self.base._sf if self.factor > 0 else self.base.cdf)(self._border(x))

    def _border(self, x: Floats) -> Any:
        """The base's values up to this one end on one side of x, and the others on the other."""
        border = (x - self.shift) / self.factor
        if not self._jumps:
            return border
        # Rounding must not move a value across: 0.1 * 3 / 0.1 is not 3.
        with np.errstate(invalid="ignore", over="ignore"):
            slack = (_ROUNDING * (np.abs(x) + abs(self.shift)) + _TINY) / abs(self.factor) + _TINY
            beyond = least_float(
                lambda value: (self._moved(value) > x) == (self.factor > 0),
                border - slack,
                border + slack,
            )
            return np.where(np.isfinite(border), np.nextafter(beyond, -np.inf), border)

    def _rows(self) -> Rows | None:
        if (rows := self.base._rows()) is None:
            return None
        order = 1 if self.factor > 0 else -1
        return self._moved(rows[0])[::order], rows[1][::order]

    @property
    def _jumps(self) -> bool:
        return self.base._jumps

    def around(self, base: str) -> str:
        """Its code, given that of the base."""
        size = abs(self.factor)
        if self._divisor:
            base = f"{base} / {abs(self._divisor)}"
        elif size != 1:
            base = f"{size!r} * {base}"
        if self.factor < 0:
            return f"{self.shift!r} - {base}" if self.shift else f"-{base}"
        if self.shift < 0:
            return f"{base} - {-self.shift!r}"
        return f"{self.shift!r} + {base}" if self.shift else base

    def __repr__(self) -> str:
        return self.around(repr(self.base))


def unscaled(distribution: Distribution) -> Distribution:
    """Without any shift or factor, which leave its shape as it was."""
    return distribution.base if isinstance(distribution, Affine) else distribution


def evidence_of(distribution: Distribution) -> Evidence | None:
    """Its own, or that of the one distribution which it shifts or scales."""
    return unscaled(distribution)._evidence


def rest_on(distribution: Distribution, evidence: Evidence) -> None:
    """The base holds it, since a further shift or factor keeps only the base."""
    unscaled(distribution)._evidence = evidence


def _affine(distribution: Distribution, factor: float, shift: float) -> Distribution:
    base = distribution.plain
    if not base._numeric:
        raise UsageError(
            f"{base!r} cannot be shifted or scaled, because its values are not all finite numbers."
        )
    if isinstance(base, Affine):
        factor, shift = factor * base.factor, shift + factor * base.shift
        base = base.base
    if factor == 1 and shift == 0:
        return base
    return Affine(base, _factor("The whole factor", factor), _operand("The whole shift", shift))


def _operand(what: str, number: object) -> float:
    """A whole number stays one, so that a count still gives whole numbers."""
    if isinstance(number, Distribution):
        raise CallError(
            "Two distributions cannot be combined by arithmetic, because a draw takes one uniform. "
            "Give each its own source, and combine their draws. To draw from one or the other, use "
            "sv.Mixture."
        )
    value = finite(what, number)
    return int(value) if isinstance(number, Integral) and abs(value) <= _LARGEST_WHOLE else value


def _factor(what: str, number: object) -> float:
    if (value := _operand(what, number)) == 0:
        raise UsageError(f"{what} must not be 0. For a value that never varies, use sv.Constant.")
    return value
