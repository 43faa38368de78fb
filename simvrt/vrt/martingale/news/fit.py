"""The noise in an output, by the news of the runs."""

from weakref import WeakKeyDictionary

import numpy as np

from simvrt.arrays import Floats, Ints, Mask
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.news.courses import Course
from simvrt.vrt.martingale.news.leaks import leaky_sources
from simvrt.vrt.martingale.news.trails import Trails
from simvrt.vrt.martingale.news.values import Lesson, Value

_SAMPLE = 128  # runs; enough to tell which sources matter
# Lessons are kept up to so many bytes, less about what the runs take. In a large study, making one
# again is quick beside the pass over all the runs that follows.
_LESSON_BYTES, _BYTES_PER_RUN = 200_000_000, 25_000
# A lesson serves every output, but is large, and a comparison has some for each scenario.
_lessons: "WeakKeyDictionary[NewsFit, dict[tuple[int, int], Lesson]]" = WeakKeyDictionary()

# The noises of the runs that no fit has seen, by course. One fold's serve all the folds.
Later = dict[tuple[str, int], Floats]


class NewsFit:
    """A fit for each fold and each output, made when it is asked for. Each has `seen` some runs."""

    def __init__(self, trails: Trails, seen: list[Mask]) -> None:
        self.trails, self.leaky = trails, leaky_sources(trails)
        self._most = min(len(trails.totals), constants.MOST_TEACHERS)
        afforded = max(constants.MOST_SLICES_TAUGHT // trails.news.shape[1], 2)
        self._teachers = [
            np.flatnonzero((each & trails.complete)[: self._most])[:afforded] for each in seen
        ]

    def teachers(self, fold: int) -> Ints:
        """The runs that this fold's fit learns from."""
        return self._teachers[fold]

    def noise(self, fold: int, course: Course, later: Later) -> Floats | None:
        """Per run, in the units of the output. None if the runs have nothing to teach."""
        if not (value := self._value(fold, course)):
            return None
        key, count = (course.name, course.start), len(self.trails.complete)
        if key not in later:
            later[key] = self._totals(value, self._most, count) / course.slope
        return np.append(self._totals(value, 0, self._most), later[key] * course.slope)

    def squares_by_source(self, fold: int, course: Course) -> dict[str, float]:
        """The mean square of the noise that each source gives a run, summed over the slices."""
        if not (value := self._value(fold, course)):
            return {}
        states, news = self.trails.states[:_SAMPLE], self.trails.news[:_SAMPLE]
        sources = np.array([each.source for each in self.trails.kinds])
        noises = {str(s): value.noise(states, news * (sources == s)) for s in np.unique(sources)}
        return {name: float((each**2).sum(axis=1).mean()) for name, each in noises.items()}

    def _totals(self, value: Value, first: int, last: int) -> Floats:
        noises = (value.noise(*own) for own in self.trails.in_chunks(first, last))
        return np.concatenate([np.empty(0), *(each.sum(axis=1) for each in noises)])

    def _value(self, fold: int, course: Course) -> Value | None:
        teachers, trails = self._teachers[fold], self.trails
        slices = trails.news.shape[1] - course.start
        if len(teachers) < 2 or slices < constants.FEWEST_NEWS_SLICES or not trails.kinds:
            return None
        parts = course.parts[teachers]
        if not np.ptp(parts[:, course.start :], axis=0).any() or not np.isfinite(parts).all():
            return None
        lesson = self._lesson(fold, course.start)
        return Value(lesson, parts) if lesson.has_news else None

    def _lesson(self, fold: int, start: int) -> Lesson:
        own = _lessons.setdefault(self, {})
        if (fold, start) not in own:
            _make_room(max(_LESSON_BYTES - _BYTES_PER_RUN * len(self.trails.later), 0))
            own[fold, start] = Lesson(self.trails, self._teachers[fold], start, self.leaky)
        return own[fold, start]


def _make_room(limit: int) -> None:
    """The latest go first, since the outputs and the scenarios come round in the same order."""
    kept = [lessons for lessons in _lessons.values() if lessons]
    size = sum(each.size for lessons in kept for each in lessons.values())
    while size > limit:
        size -= kept[-1].popitem()[1].size
        kept = [lessons for lessons in kept if lessons]
