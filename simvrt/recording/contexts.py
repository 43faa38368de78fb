"""Splits the draws of one stream by what they are used for.

A stream may serve several distributions, or several branches of the form `u < p`. Each such
*context* gets controls of its own, beside those of the whole stream. It is known before the draw,
or without a look at it, so these have mean zero too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from simvrt.recording.controls.scores import Scores
from simvrt.recording.controls.sums import Draws, Part
from simvrt.recording.news.secrets import Witness
from simvrt.recording.news.spots import Spot
from simvrt.recording.rows import Rows

_SEPARATOR = " | "  # between the names of a source and of its context
# With more distributions than this, the parameters follow the clock or the state, and the stream's
# own controls serve better.
_MOST_LAWS = 8
_MOST_BRANCHES = 16
_NONE = -1


def source_of(context: str) -> str:
    return context.rpartition(_SEPARATOR)[0]


class Contexts(Witness):
    def __init__(self, source: str) -> None:
        self._source = source
        self.are_too_many = False
        self._numbers: dict[Any, int] = {}
        self._known: list[tuple[str, Scores | None, bool]] = []  # name, scores, may be a duration
        self._laws = self._branched = 0
        self._least, self._most = 1.0, 0.0  # of the chances of its branches
        self._log = Rows(4)  # the source's row in the journal, the context, the uniform, the value
        self._settled = 0  # so many of the source's rows have been folded

    def number_of(self, key: Any, describe: Callable[[Any], Any]) -> int:
        """That of a distribution, or -1. `describe(key)` gives its name and traits, or None."""
        number = self._numbers.get(key)
        if number is None:
            self._laws += 1
            self.are_too_many = self._laws > _MOST_LAWS
            described = None if self.are_too_many else describe(key)
            number = self._numbers[key] = self._add(*described) if described else _NONE
        return number

    def note(self, row: int, number: int, u: float, value: float) -> None:
        if number != _NONE and row >= self._settled:
            cells = self._log.next_row()
            cells[0], cells[1], cells[2], cells[3] = row - self._settled, number, u, value
            self._log.keep_row()

    def branches(self, row: int, spot: Spot, score: float) -> None:
        number = self._numbers.get(spot)
        if number is None:
            has_room = len(self._known) < _MOST_LAWS + _MOST_BRANCHES
            number = self._numbers[spot] = (
                self._add(spot.name[2], None, False) if has_room else _NONE
            )
        self.note(row, number, 0.0, score)
        chance = 1 - score if score > 0 else -score
        self._branched += 1
        self._least, self._most = min(self._least, chance), max(self._most, chance)

    def only_branch(self, draws: int) -> tuple[float, str] | None:
        """Its chance and its name, if each of so many draws met it, and nothing else."""
        is_alone = len(self._known) == 1 and self._branched == draws
        return (
            (self._most, self._known[0][0])
            if is_alone and self._most - self._least < 1e-9
            else None
        )

    def of_laws(self) -> list[str]:
        return [name for name, scores, _ in self._known if scores is not None]

    def settle(self, rows: int) -> tuple[Part, ...]:
        """The draws noted since the last call. The source has had so many rows in all."""
        self._settled = rows
        if not self._known:
            return ()
        table, self._log = self._log.table(), Rows(4)
        table = table[np.argsort(table[:, 0], kind="stable")]
        parts = []
        for number, (name, scores, may_be_duration) in enumerate(self._known):
            at, _, u, values = table[table[:, 1] == number].T.copy()
            own = values[None] if scores is None else scores.of(u, values)
            draws = Draws(name, own, values if may_be_duration else None)
            parts.append(Part(draws, at.astype(np.intp), self.are_too_many and scores is not None))
        return tuple(parts)

    def _add(self, name: str, scores: Scores | None, may_be_duration: bool) -> int:
        name = f"{self._source}{_SEPARATOR}{name}"
        if name in [each[0] for each in self._known]:
            return _NONE  # as with tables that print alike
        self._known.append((name, scores, may_be_duration))
        return len(self._known) - 1
