"""Which states have moved so far. Only those get controls, so an idle monitor costs nothing."""

import numpy as np

from simvrt.arrays import Floats

MOST_STATES = 32  # the first to move; the controls do not see further ones


class Activity:
    def __init__(self) -> None:
        self.moving: list[int] = []  # in the order of their making
        self._first: Floats = np.empty(0)  # each state at the first draw that saw it

    def follow(self, states: Floats, first_draw: int) -> dict[int, int]:
        """`states` is row × state. Gives the row at which each of the newly moving ones moved.

        Up to that row it must count as 0. Else a draw would have a control or not by what came
        after it.
        """
        if len(self.moving) in (states.shape[1], MOST_STATES) or first_draw == len(states):
            return {}
        self._first = np.append(self._first, states[first_draw, len(self._first) :])
        moved = states[first_draw:] != self._first
        rows = moved.argmax(axis=0).tolist()
        found = [(row, each) for each, row in enumerate(rows) if moved[row, each]]
        new = sorted((row, each) for row, each in found if each not in self.moving)
        since = {each: first_draw + row for row, each in new[: MOST_STATES - len(self.moving)]}
        self.moving = sorted([*self.moving, *since])
        return since
