"""The float that a model gets from a draw, which notes what the model learns of it.

Storing it, printing it, scaling it and adding to it tell the model nothing. A comparison tells it
one side, and any other use tells it all. The value is always that of the plain float.

Much code in C, such as `math.log` or pandas, reads a float without asking it. So in one trial run,
that code is shown a *decoy* in place of the value: see `simvrt.execution.decoys`.
"""

import math
from typing import Any

import numpy as np

from simvrt.kernel import native
from simvrt.recording.news.secrets import Secret

_LARGEST = 1e100  # of a factor or a shift; beyond it, the value can no longer be worked back


class DrawnCore(float):
    """Its value is `_scale` × the value of the `_secret` + `_shift`."""

    _number: float
    _secret: Secret
    _scale: float
    _shift: float

    def __add__(self, other: Any) -> Any:
        other = self._operand(other)
        return self._moved(self._plain() + other, other, 1, 1)

    def __radd__(self, other: Any) -> Any:
        return self._moved(other + self._plain(), other, 1, 1)

    def __sub__(self, other: Any) -> Any:
        other = self._operand(other)
        return self._moved(self._plain() - other, other, 1, -1)

    def __rsub__(self, other: Any) -> Any:
        return self._moved(other - self._plain(), other, -1, 1)

    def __mul__(self, other: Any) -> Any:
        other = self._operand(other)
        return self._scaled(self._plain() * other, other, False)

    def __rmul__(self, other: Any) -> Any:
        return self._scaled(other * self._plain(), other, False)

    def __truediv__(self, other: Any) -> Any:
        other = self._operand(other)
        return self._scaled(self._plain() / other, other, True)

    def __neg__(self) -> Any:
        return self._scaled(-self._plain(), -1, False)

    def __abs__(self) -> Any:
        self._compared(0)
        return self._scaled(abs(self._plain()), -1 if self._plain() < 0 else 1, False)

    def __lt__(self, other: Any) -> Any:
        return self._plain() < self._compared(other)

    def __le__(self, other: Any) -> Any:
        return self._plain() <= self._compared(other)

    def __gt__(self, other: Any) -> Any:
        return self._plain() > self._compared(other)

    def __ge__(self, other: Any) -> Any:
        return self._plain() >= self._compared(other)

    def __eq__(self, other: Any) -> Any:
        return self._plain() == self._compared(other)

    def __ne__(self, other: Any) -> Any:
        return self._plain() != self._compared(other)

    def __bool__(self) -> bool:
        return bool(self._plain() != self._compared(0))

    def __hash__(self) -> int:
        return hash(self._told())

    def __float__(self) -> Any:
        return self._told()

    def __int__(self) -> int:
        return int(self._told())

    def __pos__(self) -> Any:
        return self

    def __rtruediv__(self, other: Any) -> Any:
        return other / self._told()

    def __floordiv__(self, other: Any) -> Any:
        return self._told() // other

    def __rfloordiv__(self, other: Any) -> Any:
        return other // self._told()

    def __mod__(self, other: Any) -> Any:
        return self._told() % other

    def __rmod__(self, other: Any) -> Any:
        return other % self._told()

    def _plain(self) -> Any:
        return self._number

    def _told(self) -> Any:
        self._secret.tell()
        return self._plain()

    def _operand(self, other: Any) -> Any:
        """Only one secret can be followed. A total mostly stands on the left, so that gives way."""
        if not isinstance(other, DrawnCore):
            return other
        ours = other
        if ours._secret.is_hidden():
            self._secret.tell()
            return other
        return ours._number

    def _moved(self, result: Any, other: Any, own_sign: float, other_sign: float) -> Any:
        if not self._can_follow(result, other):
            return result
        shift = own_sign * self._shift + other_sign * float(other)
        return self._derived(result, own_sign * self._scale, shift)

    def _scaled(self, result: Any, other: Any, divides: bool) -> Any:
        if not self._can_follow(result, other):
            return result
        factor = 1 / float(other) if divides else float(other)
        return self._derived(result, factor * self._scale, factor * self._shift)

    def _can_follow(self, result: Any, other: Any) -> bool:
        if type(result) is float and _is_plain(other):
            return self._secret.is_hidden()
        self._secret.tell()
        return False

    def _derived(self, result: float, factor: float, shift: float) -> Any:
        if 1 / _LARGEST < abs(factor) < _LARGEST and abs(shift) < _LARGEST:
            return new_drawn(result, self._secret, factor, shift)
        self._secret.tell()
        return result

    def _compared(self, other: Any) -> Any:
        other = told(other)
        if self._secret.is_hidden():
            if _is_plain(other) or isinstance(other, float):
                self._secret.compare((float(other) - self._shift) / self._scale)
            else:
                self._secret.tell()
        return other


def _is_plain(number: Any) -> bool:
    return type(number) is float or (type(number) is int and abs(number) < 2**53)


def new_drawn(value: float, secret: Secret, factor: float, shift: float) -> Any:
    # A decoy is from 0.3 to 1 times the value, by its later digits. So a uniform stays one.
    is_decoy = secret.spots.decoys is not None and secret.law.source in secret.spots.decoys
    shown = value * (0.3 + 0.7 * (value * 1e6 % 1)) if is_decoy and abs(value) < _LARGEST else value
    drawn: DrawnCore = native.new_float(Drawn, shown)
    drawn._number = value
    drawn._secret, drawn._scale, drawn._shift = secret, factor, shift
    return drawn


def told(value: Any) -> Any:
    """Anything but a draw comes back as it is."""
    if isinstance(value, DrawnCore):
        ours = value
        return ours._told()
    return value


def unseen_value(value: Any) -> Any:
    """As `told`, for simvrt's own code, which tells the model nothing."""
    if isinstance(value, DrawnCore):
        ours = value
        return ours._number
    return value


def as_expected(number: Any) -> float:
    """A number's value; or if it hides a draw, what the model can expect of it."""
    if isinstance(number, DrawnCore):
        ours = number
        if ours._secret.is_hidden():
            return ours._scale * ours._secret.expected + ours._shift
    return float(number)


class _LikeFloat(type):
    """For libraries that choose by the type, as `yaml` and `statistics` do."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is float

    def __hash__(cls) -> int:
        return hash(float)

    def __subclasscheck__(cls, other: type) -> bool:
        return issubclass(other, float)


class Drawn(DrawnCore, metaclass=_LikeFloat):
    """The uses that are rare, and that tell all."""

    __slots__ = ()

    def __new__(cls, value: Any = 0.0) -> Any:
        """As `statistics.mean` calls it, for a result of the type that it was given."""
        return float(value)

    def __pow__(self, other: Any, modulus: Any = None) -> Any:
        return pow(told(self), other, modulus)

    def __rpow__(self, other: Any, modulus: Any = None) -> Any:
        return pow(other, told(self), modulus)

    def __divmod__(self, other: Any) -> Any:
        return divmod(told(self), other)

    def __rdivmod__(self, other: Any) -> Any:
        return divmod(other, told(self))

    def __round__(self, digits: Any = None) -> Any:
        return round(told(self), digits)

    def __trunc__(self) -> Any:
        return math.trunc(told(self))

    def __floor__(self) -> Any:
        return math.floor(told(self))

    def __ceil__(self) -> Any:
        return math.ceil(told(self))

    def as_integer_ratio(self) -> Any:
        return told(self).as_integer_ratio()

    def is_integer(self) -> Any:
        return told(self).is_integer()

    def conjugate(self) -> Any:
        return self

    @property
    def real(self) -> Any:
        return self

    def item(self) -> Any:
        """This and the next two are those of numpy's floats, which scipy's draws are."""
        return self

    def round(self, *given: Any, **named: Any) -> Any:
        return np.float64(told(self)).round(*given, **named)

    def astype(self, *given: Any, **named: Any) -> Any:
        return np.float64(told(self)).astype(*given, **named)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return float, (told(self),)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **named: Any) -> Any:
        if ufunc is np.power and isinstance(given[0], np.generic) and len(given) + len(named) == 2:
            return given[0] ** told(given[1])  # numpy's scalars round otherwise than its arrays
        return getattr(ufunc, method)(*map(told, given), **named)
