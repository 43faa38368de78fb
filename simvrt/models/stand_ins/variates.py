"""One stream that serves calls of any family and parameters, with one uniform each.

Most streams only ever repeat their first call. So that call becomes the source's distribution: its
values are inverted in blocks, and its scores make the controls. Any other call takes the same
uniform and inverts it alone. The scores are functions of the uniform, and keep their mean of 0.
"""

import math
import reprlib
from collections.abc import MutableSequence, Sequence
from functools import partial
from math import prod
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from simvrt.errors import UsageError
from simvrt.models.stand_ins import families as f
from simvrt.models.stand_ins.families import Family, law_of, padded
from simvrt.recording.controls.scores import Scores
from simvrt.recording.news import drawn
from simvrt.recording.news.laws import Law
from simvrt.recording.sources import MIXED, RESCALED, Shape, Source, traits_of
from simvrt.streams.inverses import ARRAY

_NUMPYS_TRUE = np.True_
_MOST_LAWS = 12  # of one family in one stream; further ones are news only as a whole
_NO_SHAPE = Shape(None, 1, 0)


class Variates:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._family: Family | None = None  # of the usual call, which the source's values answer
        self._a = self._b = self._c = None  # its parameters
        self._laws: dict[Family, dict[Any, Law | None]] = {}  # by the standard parameters
        self._unit: Shape | None = None
        self._is_split = False

    def one(self, family: Family, a: Any = None, b: Any = None, c: Any = None) -> Any:
        if (
            family is self._family
            and (a is self._a or a == self._a)
            and (b is self._b or b == self._b)
            and (c is self._c or c == self._c)
        ):
            return self.source.next_value()
        return self._unusual(family, a, b, c)

    def _unusual(self, family: Family, a: Any, b: Any, c: Any) -> Any:
        a, b, c = drawn.told(a), drawn.told(b), drawn.told(c)  # a draw may shape another
        valid = family.accepts(a, b, c)
        if valid is not True and valid is not _NUMPYS_TRUE and not np.all(valid):
            self._refuse(family.rule, family.parameters(a, b, c))
        if self._family is None and self._start(family, family.parameters(a, b, c)):
            return self.source.next_value()
        value = family.invert(self.source.next_uniform(), a, b, c)
        if type(value) is not int:
            value = value if type(value) is float else float(value)
            if not math.isfinite(value):
                self._refuse("finite parameters", family.parameters(a, b, c))
        self.source.swap(value)
        is_unit = family is f.UNIT or (family is f.UNIFORM and a == 0 and b == 1)
        self._note_variety(family, a, b)
        self.source.has_amounts |= type(value) is float and not is_unit
        if not self.source.contexts.are_too_many:
            self._split(None if is_unit else (family, family.parameters(a, b, c)), value)
        if is_unit:
            if self._unit is None:
                self._unit = self._shape(f.UNIT, ())
            return self.source.followed(value, self._unit)
        if self.source.follower.spots.is_open:
            return self._followed(family, family.parameters(a, b, c), value)
        return value

    def _note_variety(self, family: Family, a: Any, b: Any) -> None:
        """After a call that is not the usual one."""
        is_rescaled = family is self._family and (
            family is f.EXPONENTIAL
            or ((family is f.GAMMA or family is f.WEIBULL) and a == self._a)
            or (family is f.LOGNORMAL and b == self._b)
        )
        self.source.variety = max(self.source.variety, RESCALED if is_rescaled else MIXED)

    def _followed(self, family: Family, parameters: Sequence[Any], value: Any) -> Any:
        shape = self._shape(family, parameters)
        if shape.law is None and family.mean is not None:
            self.source.follower.surprised(self.source.name, value - family.mean(*parameters))
        return self.source.followed(value, shape)

    def _split(self, call: tuple[Any, ...] | None, value: Any) -> None:
        """The stream serves more than one distribution, so each gets controls of its own."""
        source = self.source
        try:
            if call is not None:
                source.note_context(source.contexts.number_of(call, _described), value)
            if not self._is_split and self._family is not None:
                self._is_split = True
                usual = self._family, self._family.parameters(self._a, self._b, self._c)
                source.context = source.contexts.number_of(usual, _described)
        except TypeError:  # a parameter that cannot be hashed
            source.contexts.are_too_many = True
        if source.contexts.are_too_many:
            source.context = -1

    def _shape(self, family: Family, parameters: Sequence[Any]) -> Shape:
        try:
            standard, factor, shift = family.standardized(*parameters)
            laws = self._laws.setdefault(family, {})
            if standard not in laws and len(laws) < _MOST_LAWS:
                laws[standard] = self.source.law_for(f.ladder_of(family, standard), False)
        except (TypeError, ArithmeticError):  # as with an array, or a range of no width
            return _NO_SHAPE
        return Shape(laws.get(standard), factor, shift) if 0 < factor < math.inf else _NO_SHAPE

    def many(self, family: Family, parameters: Sequence[Any], shape: Sequence[int]) -> NDArray[Any]:
        if not prod(shape) and family is f.INTEGERS:  # none may be chosen, even from none
            return np.empty(shape, np.int64)
        valid = family.valid(*parameters)
        if valid is not True and not np.all(valid):
            self._refuse(family.rule, parameters)
        if self._family is None:
            if any(map(_is_array, parameters)):
                self._start(f.UNIT, ())
            else:
                self._start(family, parameters)
        u = self.source.take(prod(shape), uniforms=True).reshape(shape)
        values = np.asarray(family.ppf(ARRAY, u, *parameters))
        if not np.isfinite(values).all():
            self._refuse("finite parameters", parameters)
        usual = self._family.parameters(self._a, self._b, self._c) if self._family is family else ()
        if (
            self._family is not family
            or any(map(_is_array, parameters))
            or tuple(parameters) != usual
        ):
            self.source.variety = MIXED
            self.source.has_amounts |= values.dtype.kind == "f" and family is not f.UNIT
        if self.source.follower.spots.is_open and parameters:
            self._follow_many(family, parameters, u.ravel(), values)
        return values

    def _follow_many(self, family: Family, parameters: Sequence[Any], u: Any, values: Any) -> None:
        shape = _NO_SHAPE if any(map(_is_array, parameters)) else self._shape(family, parameters)
        self.source.follow_many(u, shape)
        if shape.law is None and family.mean is not None:
            surprises = values - family.mean(*parameters)
            self.source.follower.surprised(self.source.name, surprises.sum())

    def order(self, n: int, k: int) -> list[int]:
        """k of the numbers below n, in random order, from k uniforms (Fisher and Yates)."""
        moved: dict[int, int] = {}
        chosen = []
        for place, u in enumerate(self.many(f.UNIT, (), (k,)).tolist()):
            other = place + int(u * (n - place))
            chosen.append(moved.get(other, other))
            moved[other] = moved.get(place, place)
        return chosen

    def shuffle(self, items: MutableSequence[Any]) -> None:
        for place, item in enumerate([items[each] for each in self.order(len(items), len(items))]):
            items[place] = item

    def _start(self, family: Family, parameters: Sequence[Any]) -> bool:
        """Whether this call is now the usual one. It is not if it has no variance, say."""
        self._family = f.UNIT
        law = law_of(family, parameters)
        if law is not None:
            is_followed = self.source.follower.spots.is_open or family is f.UNIFORM
            self.source.adopt(law, self._shape(family, parameters) if is_followed else None)
            self._family = family
            self._a, self._b, self._c = padded(parameters)
        return self._family is family

    def __deepcopy__(self, memo: object) -> Self:
        return self  # as with a source: an entity that is copied still draws from this stream

    def _refuse(self, rule: str, parameters: Sequence[Any]) -> NoReturn:
        shown = ", ".join(map(reprlib.repr, parameters))
        raise UsageError(f"A draw from {self.source.name!r} needs {rule}, but has {shown}.")


def _described(call: tuple[Family, Sequence[Any]]) -> tuple[str, Scores, bool] | None:
    """A bare uniform has its contexts where it is compared."""
    law = law_of(*call)
    if law is None or (call[0] is f.UNIFORM and tuple(call[1]) == (0, 1)):
        return None
    return repr(law), *traits_of(law)


def _is_array(parameter: Any) -> bool:
    return isinstance(parameter, np.ndarray)


class StandIn:
    """The base of the classes that hold the methods.

    A compiled class takes no new attributes, so a model gets a plain subclass of such a one.
    """

    def __init__(self, variates: Variates) -> None:
        self._variates = variates

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._variates,), vars(self)


def explain_missing(cls: type, original: type) -> None:
    """Makes the original's other methods say what to use instead.

    `__getattr__` would do that too, but it halves the speed of every other attribute.
    """
    own = [name for name in dir(cls) if not name.startswith("_")]
    for name in dir(original):
        if name[0].islower() and name not in own:
            setattr(cls, name, property(partial(_unsupported, name, own)))


class Unsupported(UsageError, AttributeError):
    """Also an AttributeError, so that `hasattr` gives its usual answer."""


def _unsupported(name: str, methods: list[str], stand_in: StandIn) -> NoReturn:
    remedy = f"Use sim.source(name, scipy.stats.NAME(...)), or build it from {', '.join(methods)}"
    if name in ("seed", "getstate", "setstate", "bit_generator", "spawn"):
        remedy = "Give seed= to sv.run, and for another stream use another name"
    raise Unsupported(f"simvrt's {type(stand_in).__name__} has no {name}. {remedy}.")
