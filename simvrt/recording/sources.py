"""Recorded draws: one uniform per value, inverted in blocks and handed out one by one."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any, Protocol, Self, cast

import numpy as np
from numpy.typing import NDArray

from simvrt.arrays import Floats
from simvrt.errors import UsageError, whole
from simvrt.kernel import native
from simvrt.recording.contexts import Contexts
from simvrt.recording.controls.directions import Changes, changes_of
from simvrt.recording.controls.scores import Scores, scores_for
from simvrt.recording.controls.sums import Draws
from simvrt.recording.journal import Journal
from simvrt.recording.news.drawn import DrawnCore
from simvrt.recording.news.follower import Follower
from simvrt.recording.news.ladders import FLAT, Ladder, ladder_of
from simvrt.recording.news.laws import Law
from simvrt.streams import Distribution, Stream
from simvrt.streams.continuous import (
    Beta,
    Erlang,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from simvrt.streams.discrete import Bernoulli, Discrete, Poisson, Tabulated
from simvrt.streams.distribution import evidence_of

# Blocks double, so that a run inverts at most twice the values that it uses.
_FIRST_BLOCK = 64
_LONGEST_BLOCK = 4096
_TAKE_BLOCK = 16_384
_LARGEST_CACHED_TABLE = 256
_SMALL_LAWS = {
    Beta,
    Erlang,
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
}
_UNIT = Uniform(low=0, high=1)
# Whether all the draws of a source are of its distribution, or of multiples of that, or of others.
SAME, RESCALED, MIXED = range(3)
_NONE: Floats = np.empty(0)


class Draw(Protocol):
    """`draw()` gives the next value, and `draw.take(n)` the next n as an array."""

    def __call__(self) -> Any: ...

    def take(self, n: int) -> NDArray[Any]: ...


def may_be_duration(distribution: Distribution) -> bool:
    return not distribution.discrete and bool(distribution.cdf(0) < 0.01)


def traits_of(distribution: Any) -> tuple[Scores, bool]:
    """Its scores, and whether its values may be durations. Cached, since every run asks again."""
    if _is_small(distribution):
        with suppress(TypeError):  # a parameter that cannot be hashed
            return _cached_traits(distribution)
    return _traits(distribution)


def _traits(distribution: Distribution | None) -> tuple[Scores, bool]:
    return scores_for(distribution), distribution is not None and may_be_duration(distribution)


_cached_traits = lru_cache(maxsize=256)(_traits)


def changes_for(distribution: Any) -> Changes:
    """Cached in the same way, and also for data, whose tables take longer than their hashes."""
    if distribution is None or _is_small(distribution) or evidence_of(distribution):
        with suppress(TypeError):
            return _cached_changes(distribution)
    return changes_of(distribution)


_cached_changes = lru_cache(maxsize=256)(changes_of)


def ladder_for(distribution: Any) -> Ladder | None:
    """Cached in the same way."""
    if _is_small(distribution):
        with suppress(TypeError):
            return _cached_ladder(distribution)
    return FLAT if distribution is None else ladder_of(distribution)


_cached_ladder = lru_cache(maxsize=256)(ladder_of)


def _is_small(distribution: Any) -> bool:
    """Whether it is quick to compare, and holds no labels, which could keep a whole run alive."""
    if type(distribution) in (Bernoulli, Discrete, Poisson):
        values = distribution.values
        return bool(len(values) <= _LARGEST_CACHED_TABLE and values.dtype != object)
    return type(distribution) in _SMALL_LAWS


class Shape:
    """A value is `factor` × one of the `law` + `shift`. With no law, it makes no news."""

    def __init__(self, law: Law | None, factor: float, shift: float) -> None:
        self.law, self.factor, self.shift = law, factor, shift
        self.is_unit = False  # whether its values are bare uniforms
        if self.law is not None:
            self.is_unit = self.law.ladder.is_flat and (factor, shift) == (1, 0)


class Source:
    """A stream seen through a distribution (None: as bare uniforms). The model gets its `draw`."""

    def __init__(
        self,
        journal: Journal,
        follower: Follower,
        name: str,
        stream: Stream,
        distribution: Distribution | None,
    ) -> None:
        self.name = name
        self.draw = cast(Draw, _Drawer(self))
        self._journal, self._stream = journal, stream
        self.follower, self.contexts = follower, Contexts(name)
        self.context = -1  # that of its distribution, once the stream has served another
        self._rows = 0  # in the journal
        self._usual: Shape | None = None  # of its distribution, once it has been drawn from
        self.variety = SAME
        self.is_adopted = False  # whether its distribution is that of a stand-in's first call
        self.has_amounts = False  # whether it has given floats other than its distribution's
        self.rates: tuple[tuple[float, float], ...] = ()  # from each time on, if it is of arrivals
        self._adopt(distribution)
        self._u, self._block = _NONE, _FIRST_BLOCK
        self._size = 0  # of the block
        self._read = 0  # so many of its values have been handed out
        self._settled = 0  # and so many have been set aside for the journal
        self._swapped: Any = None  # a view of a copy of them, with what the model got instead
        # Set aside for the journal, in parts:
        self._unscored: list[tuple[Floats, NDArray[Any]]] = []  # uniforms and values
        self._scored: list[Floats] = []
        self._lengths: list[NDArray[Any]] = []  # the values, if they could be durations
        self._count = 0  # of the values that are set aside, or have been
        self._sum = self._last = 0.0  # of the values, if they could be durations
        self._mark = journal.add_source(self)

    def drawn(self) -> int:
        """How many values the model has been given."""
        return self._count + self._read - self._settled

    @property
    def paced_the_run(self) -> bool:
        """Whether the values, end to end, just span the time so far, as arrival gaps do."""
        env: Any = self._journal.env
        time: float = env.now - env.origin
        return self._sum - self._last <= time * (1 + 1e-9) < self._sum * (1 + 2e-9)

    def adopt(self, distribution: Distribution | None, shape: Shape | None) -> None:
        """Sets the distribution of a source that has not been drawn from."""
        self._journal.fold_draws()
        self._adopt(distribution)
        self.is_adopted = True
        self._usual = shape

    def next_value(self) -> Any:
        place = self._advance()
        value = self._floats[place] if self._values is None else self._values[place]
        if self.context >= 0:
            self.note_context(self.context, value)
        if self.follower.spots.is_open or self._is_unit:
            return self.followed(value, self._shape())
        return value

    def note_context(self, number: int, value: Any) -> None:
        """That of the latest draw."""
        self.contexts.note(self._rows - 1, number, self._uniforms[self._read - 1], value)

    def followed(self, value: Any, shape: Shape) -> Any:
        """What the model gets for this value of the latest draw."""
        if shape.law is None:
            return value
        u = self._uniforms[self._read - 1]
        value = self.follower.drawn(value, u, shape.law, shape.factor, shape.shift)
        if shape.is_unit and isinstance(value, DrawnCore):
            ours = value
            ours._secret.witness, ours._secret.row = self.contexts, self._rows - 1
        return value

    def follow_many(self, u: Floats, shape: Shape) -> None:
        if shape.law is not None:
            self.follower.drawn_many(u, shape.law, shape.factor)

    def _shape(self) -> Shape:
        if self._usual is None:
            law = self.distribution
            if type(law) is Uniform and law.high > law.low:  # so that a comparison is exact
                self._usual = Shape(self.law_for(FLAT, True), law.high - law.low, law.low)
            else:
                self._usual = Shape(self.law_for(ladder_for(law), law is not None), 1, 0)
        return self._usual

    def law_for(self, ladder: Ladder | None, is_single: bool) -> Law | None:
        return None if ladder is None else Law(self.follower.spots, self.name, ladder, is_single)

    def next_uniform(self) -> float:
        """Makes a draw, but gives the uniform behind its value."""
        place = self._advance()  # first, since it may start another block
        return self._uniforms[place]

    def swap(self, value: float) -> None:
        """Notes what the model made of the latest draw, for the controls that read durations."""
        if self._may_be_duration and self._read:
            if self._swapped is None:
                self._swapped = _view(self._x.astype(float))
                self._durations = native.doubles(self._swapped)
            duration = float(value)
            self._durations[self._read - 1] = duration if math.isfinite(duration) else 0.0

    def _advance(self) -> int:
        """Logs a draw, and gives its place in the block."""
        if self._journal.watches:
            self._journal.refresh_watches()
        if self._read == self._size:
            self._refill()
        self._journal.log_row(self._mark)
        self._rows += 1
        self._read += 1
        return self._read - 1

    def _adopt(self, distribution: Distribution | None) -> None:
        self.distribution = distribution
        self._scores, self._may_be_duration = traits_of(distribution)
        self.changes = changes_for(distribution) if self._journal.sums.exposes else None
        self._is_unit = distribution is None or distribution == _UNIT

    def take(self, n: int, uniforms: bool = False) -> NDArray[Any]:
        """The next n values, or their `uniforms`.

        They share one state, and one row of the journal.
        """
        n = whole("take's n", n, 0)
        self._score_used()
        self._stream.put_back(self._u[self._read :])
        self._u, self._block = _NONE, _FIRST_BLOCK
        self._size = self._read = self._settled = 0
        parts, total = [], self._none_scored().sum(axis=1, keepdims=True)
        for start in range(0, max(n, 1), _TAKE_BLOCK):
            u, x = self._invert(min(n - start, _TAKE_BLOCK))
            total += self._scores_of(u, x).sum(axis=1, keepdims=True)
            parts.append(u if uniforms else x)
            if self.follower.spots.is_open and not uniforms:
                self.follow_many(u, self._shape())
        self._count += n
        self._scored.append(total)
        self._lengths.append(np.zeros(1))
        self._journal.write(self._mark)
        self._rows += 1
        self._journal.fold_if_full()
        return _joined(parts)

    def settle(self) -> Draws:
        self._score_used()
        rows, count = _joined(self._scored or [self._none_scored()], axis=1), self._scores.count
        durations = _joined(self._lengths or [np.empty(0)]) if self._may_be_duration else None
        self._scored, self._lengths = [], []
        return Draws(
            self.name, rows[:count], durations, self.contexts.settle(self._rows), rows[count:]
        )

    def branch(self) -> tuple[float, str] | None:
        """If all its draws were bare uniforms that met one limit: that, and their context."""
        return self.contexts.only_branch(self.drawn()) if self._is_unit else None

    def _scores_of(self, u: Floats, x: NDArray[Any]) -> Floats:
        """With any statistics below them."""
        scores = self._scores.of(u, x)
        return (
            scores if self.changes is None else np.concatenate([scores, self.changes.statistics(x)])
        )

    def _none_scored(self) -> Floats:
        return np.empty((self._scores.count + (self.changes.rows if self.changes else 0), 0))

    def _refill(self) -> None:
        self._set_used_aside()
        self._journal.fold_if_full()
        u, x = self._invert(self._block)
        self._start_block(u, x)
        self._block = min(2 * self._block, _LONGEST_BLOCK)

    def _invert(self, n: int) -> tuple[Floats, NDArray[Any]]:
        u = self._stream.take(n)
        if self.distribution is None:
            return u, u
        x = self.distribution.ppf(u)
        if x.dtype.kind == "f" and not np.isfinite(x).all():
            raise UsageError(
                f"Source {self.name!r}: {self.distribution!r} gave NaN or infinity. "
                "Check its parameters."
            )
        return u, x

    def _start_block(self, u: Floats, x: NDArray[Any]) -> None:
        self._u, self._x = u, x
        self._size = self._read = self._settled = 0
        self._swapped = None
        self._values = self._as_objects(u, x)
        self._views = _view(u), _view(x if self._values is None else u)  # they keep the memory
        self._uniforms = native.doubles(self._views[0])
        self._floats = native.doubles(self._views[1])
        self._size = len(x)  # last, so that an error above leaves no stale pointer to read

    def _as_objects(self, u: Floats, x: NDArray[Any]) -> Any:
        """The values as a list. None for floats, which are quicker to make one at a time."""
        table = self.distribution
        if isinstance(table, Tabulated) and table.originals is not None:
            return table.originals[table.index(u)].tolist()
        return None if x.dtype == np.float64 and x.shape == u.shape else x.tolist()

    def _set_used_aside(self) -> None:
        start, end = self._settled, self._read
        if start == end:
            return
        self._count, self._settled = self._count + end - start, end
        x = self._x[start:end]
        self._unscored.append((self._u[start:end], x))
        if self._may_be_duration:
            if self._swapped is not None:
                x = self._swapped.obj[start:end]
            self._lengths.append(x)
            self._sum, self._last = self._sum + float(x.sum()), float(x[-1])

    def _score_used(self) -> None:
        """Several blocks at once, which saves numpy's cost for each."""
        self._set_used_aside()
        if self._unscored:
            parts, self._unscored = self._unscored, []
            u, x = _joined([u for u, _ in parts]), _joined([x for _, x in parts])
            self._scored.append(self._scores_of(u, x))


def _joined(parts: list[NDArray[Any]], axis: int = 0) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


def _view(floats: Any) -> Any:
    return np.ascontiguousarray(floats, float).data


class _Drawer:
    """A source's `Draw`. Models treat it as a function, and so it has what a function has."""

    def __init__(self, source: Source) -> None:
        self._source = source
        vars(self).update(take=source.take, __name__="draw", __qualname__="draw")

    def __call__(self) -> Any:
        return self._source.next_value()

    def __copy__(self) -> Self:
        return self  # as with a function: an entity that is copied still draws from this stream

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<the draws of {self._source.name!r}>"
