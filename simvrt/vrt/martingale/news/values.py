"""The output still to come from each state, and from that the slopes of the news.

There are two fits. In the first, V is linear in the states, with slopes that may follow the clock.
That V is a measure of how much trouble the model is in, as far as this output goes. The second fit
lets V curve in that measure, and lets the slopes of the news depend on it: a long service costs
more behind a long queue.

Arrays here begin with the slice or the edge, and then the run.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from simvrt.arrays import Floats, Ints, Mask, numbered
from simvrt.recording.news import trail
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.clock import clock_of
from simvrt.vrt.martingale.news.differences import Differences
from simvrt.vrt.martingale.news.features import (
    Mixing,
    are_states,
    mixing_of_news,
    mixing_of_states,
)
from simvrt.vrt.martingale.news.trails import Trails

_KNEES = np.array([0.2, 0.5, 0.8, 0.95], np.float32)  # the quantiles of V at which it may bend
_FAINT = np.float32(1e-3)  # of a slice's own spread; a fit that finds less has found nothing
_SMOOTHED = 8  # a mean is smoothed over one part in so many of the run
_SMALL = np.float32(1e-12)


class _Block(NamedTuple):
    """Features whose slopes are thought to be of one size."""

    name: Hashable
    values: Floats
    prior: float


class Lesson:
    """What the runs with these numbers teach of any output that counts from the edge `start`."""

    def __init__(self, trails: Trails, seen: Ints, start: int, leaky: set[str]) -> None:
        states, news = trails.states[seen], trails.news[seen]
        self.start, self.slices = start, news.shape[1]
        self._limits = states.min(axis=(0, 1)), states.max(axis=(0, 1))  # no slope holds beyond
        self._means = _mean_course(states)
        self.of_states = mixing_of_states(trails.variables, states, trails.lengths[seen[0]].sum())
        self.of_news = mixing_of_news(trails.kinds, news, leaky)
        self.counts = self.of_states.leading(trail.COUNT)
        self.bends = self.of_states.main & (self.of_states.main.cumsum() <= constants.MOST_LEADING)
        self.leading = self.of_news.leading(trail.NEWS)
        self.seen = self.features(states, news)
        signals = states[:, 1:, are_states(trails.variables, states)], np.square(news)
        self.clock = clock_of(np.dstack(signals), start)
        ages = states[:, :, [each.measure == trail.AGE for each in trails.variables]]
        self._ages = (ages - ages.mean(axis=0)).swapaxes(0, 1)
        if self.has_news:
            self._prepare()

    @property
    def size(self) -> int:
        """In bytes, roughly."""
        return self._first.size if self.has_news else 0

    @property
    def has_news(self) -> bool:
        return bool(self.of_news.measures)

    def features(self, states: Floats, news: Floats) -> tuple[Floats, Floats]:
        """From the trails' own arrays, of any runs."""
        deviations = (states.clip(*self._limits) - self._means) @ self.of_states.matrix
        mixed = news @ self.of_news.matrix
        return deviations.swapaxes(0, 1).copy(), mixed.swapaxes(0, 1).copy()

    def timing(self, memory: float) -> tuple[Floats, Floats]:
        """How far a state at each edge reaches into the window; and the clock, with its end."""
        edges = np.arange(self.slices + 1, dtype=np.float32)[:, None]
        reach = np.exp(np.maximum(np.minimum(edges - self.start, 0) / memory, -20))
        end = np.exp(np.maximum((edges - self.slices) / memory, -20))
        return reach[:, :, None], np.hstack([self.clock, end])[:, None]

    def retimed(self, parts: Floats) -> Floats:
        """The parts of an output, moved to when they built up.

        A wait is recorded when it ends, but it grows all along, and until then it is held in the
        age of the process.
        """
        ages, start = self._ages, self.start
        rewards: Floats = (parts - parts.mean(axis=0)).T.astype(np.float32)
        if ages.shape[2]:
            slopes = self._retiming @ rewards[start:].ravel()
            held = ages @ slopes
            held[-1] = 0  # what is still held then never counts
            rewards = rewards - np.diff(held, axis=0)
        rewards[:start] = 0
        return rewards

    def linear(self, rewards: Floats) -> tuple[Floats, Floats]:
        """The slopes of the first fit, as edge × state and slice × news."""
        slopes = self._first.slopes(rewards, self._priors, self._blocks)
        reach, clock = self.timing(self.slices / constants.FIRST_MEMORIES)
        tables, at = [], 0
        for timed in self.bends, self.leading:
            size, count = len(timed), int(timed.sum()) * clock.shape[2]
            table = np.tile(slopes[at : at + size], (self.slices + 1, 1))
            by_clock = slopes[at + size : at + size + count].reshape(-1, clock.shape[2])
            table[:, timed] += clock[:, 0] @ by_clock.T
            tables.append(table * reach[:, 0])
            at += size + count
        tables[0][-1] = 0
        return tables[0], tables[1][:-1]

    def _prepare(self) -> None:
        states, news = self.seen
        reach, clock = self.timing(self.slices / constants.FIRST_MEMORIES)
        of_states = [*plain_blocks(self.of_states, states), *_timed(states[..., self.bends], clock)]
        of_news = [*plain_blocks(self.of_news, news), *_timed(news[..., self.leading], clock[:-1])]
        self._first, self._priors, self._blocks = differences_of(of_states, of_news, reach)
        changes = np.diff(self._ages, axis=0)
        sizes = np.sqrt(np.square(changes).mean(axis=(0, 1))) + _SMALL
        counts = states[..., self.counts]
        columns = [changes / sizes, counts[:-1], counts[1:], news[..., self.leading]]
        rows = np.dstack(columns)[self.start :]
        rows = rows.reshape(len(rows) * rows.shape[1], -1).astype(float)
        products = rows.T @ rows + constants.RETIMING_RIDGE * np.eye(rows.shape[1])
        inverse = np.linalg.inv(products)[: len(sizes)]
        self._retiming = (inverse @ rows.T / sizes[:, None]).astype(np.float32)


class Value:
    """One output's, from the `parts` of it in the runs of the lesson, as run × slice."""

    def __init__(self, lesson: Lesson, parts: Floats) -> None:
        self._lesson, start = lesson, lesson.start
        size = float(np.abs(parts).max()) or 1.0  # so that single precision holds any output
        rewards = lesson.retimed(parts / size)
        spread = float(rewards[start:].std()) or 1.0
        self._unit, rewards = size * spread, rewards / spread
        self._of_states, self._of_news = lesson.linear(rewards)

        value, noise = self._linear(*lesson.seen)
        self._sizes = value[start:].std() + _FAINT, noise[start:].std() + _FAINT
        value = value / self._sizes[0]
        self._range = value.min() - 1, value.max() + 1
        self._knees = np.quantile(value[start:], _KNEES).astype(np.float32)
        # A state that fades over m slices varies m / 2 times as much as the news in one slice.
        memory = 2 * float(self._sizes[0] / self._sizes[1]) ** 2
        self._timing = lesson.timing(min(max(memory, 1), max(lesson.slices / 8, 1)))
        of_states, of_news = self._blocks(*lesson.seen, with_states=True)
        differences, priors, blocks = differences_of(of_states, of_news, self._timing[0])
        slopes = differences.slopes(rewards, priors, blocks)
        self._slopes = slopes[sum(block.values.shape[2] for block in of_states) :]

    def noise(self, states: Floats, news: Floats) -> Floats:
        """Run × slice, in the units of the output. It is linear in the news."""
        _, blocks = self._blocks(*self._lesson.features(states, news), with_states=False)
        noise = np.dstack([block.values for block in blocks]) @ self._slopes
        scaled: Floats = (noise * self._timing[0][:-1, :, 0]).T.astype(float) * self._unit
        return scaled

    def _linear(self, states: Floats, news: Floats) -> tuple[Floats, Floats]:
        return states @ self._of_states[:, :, None], news @ self._of_news[:, :, None]

    def _blocks(
        self, states: Floats, news: Floats, with_states: bool
    ) -> tuple[list[_Block], list[_Block]]:
        lesson, clock = self._lesson, self._timing[1]
        value, noise = self._linear(states, news)
        v, m = (value / self._sizes[0]).clip(*self._range), noise / self._sizes[1]
        counts, weak = states[..., lesson.counts], constants.MINOR_PRIOR
        before = v[:-1]
        curves = np.dstack(
            [np.tanh(before), np.tanh(2 * before - 2), np.tanh(2 * before + 1), before]
        )
        of_news = [
            _Block("noise", m, float(self._sizes[1]) ** 2),
            _Block("noise by value", m * curves, weak),
            _Block("noise by clock", m * clock[:-1], weak),
            _Block("noise by value and clock", m * curves[..., :1] * clock[:-1], weak),
            _Block("noise by count", m * counts[:-1], weak),
            *plain_blocks(lesson.of_news, news),
            *_timed(news[..., lesson.leading], curves),
        ]
        if not with_states:
            return [], of_news
        hinges = np.maximum(v - self._knees, 0) / np.sqrt(np.maximum(1 - _KNEES, 0.1))
        of_states = [
            _Block("value", v, float(self._sizes[0]) ** 2),
            _Block("bends", hinges, weak),
            _Block("value by clock", v * clock, weak),
            _Block("value by count", v * counts, weak),
            *plain_blocks(lesson.of_states, states),
        ]
        return of_states, of_news


def _mean_course(states: Floats) -> Floats:
    """Edge × state: the mean over the runs, smoothed as far as its ups and downs are chance."""
    means = states.mean(axis=0)
    smooth = ndimage.uniform_filter1d(means, max(len(means) // _SMOOTHED, 1), 0, mode="nearest")
    chance = states.var(axis=0, ddof=1).mean(axis=0) / len(states)
    real = 1 - chance / (np.square(means - smooth).mean(axis=0) + _SMALL)
    course: Floats = smooth + (means - smooth) * real.clip(0, 1)
    return course


def plain_blocks(mixing: Mixing, values: Floats) -> Iterable[_Block]:
    """A block for each feature, in their order. Those of one name share their prior."""
    for place, (measure, main) in enumerate(zip(mixing.measures, mixing.main, strict=True)):
        is_first = measure in (trail.NEWS, trail.COUNT, trail.WORK)
        prior = constants.MINOR_PRIOR ** (2 - is_first - int(main))
        yield _Block((measure, bool(main)), values[..., place : place + 1], prior)


def _timed(values: Floats, functions: Floats) -> Iterable[_Block]:
    """Each feature times all the functions."""
    for place in range(values.shape[2]):
        yield _Block(place, values[..., place : place + 1] * functions, constants.MINOR_PRIOR)


def differences_of(
    of_states: list[_Block], of_news: list[_Block], reach: Floats
) -> tuple[Differences, Floats, Ints]:
    """With the prior and the number of the block of each slope."""
    news = np.dstack([block.values for block in of_news]) * reach[:-1]
    nothing = np.empty((len(reach), news.shape[1], 0), np.float32)
    states = np.dstack([nothing, *(block.values for block in of_states)]) * reach
    states[-1] = 0  # nothing is to come after the end
    differences = Differences(states, news)
    sizes = [block.values.shape[2] for block in of_states + of_news]
    is_state: Mask = (np.arange(len(sizes)) < len(of_states)).repeat(sizes)
    priors = (
        np.repeat([block.prior for block in of_states + of_news], sizes) * constants.FIRST_PRIOR
    )
    priors[is_state] *= 4 / (1 - differences.fading) ** 2  # V adds up many slices
    names = [(index < len(of_states), each.name) for index, each in enumerate(of_states + of_news)]
    return differences, priors, numbered({}, names).repeat(sizes)
