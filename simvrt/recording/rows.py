"""A table of numbers that is cheap to add a row to."""

import numpy as np

from simvrt.arrays import Floats
from simvrt.kernel import native


class Rows:
    """A table that is filled row by row, while its `width` may grow."""

    def __init__(self, width: int) -> None:
        self.width, self._rows = width, 0
        self._parts: list[tuple[int, int, bytearray]] = []  # first row, width, and the rows since
        self._start_part()

    def next_row(self) -> "memoryview[float]":
        if self.width != self._part_width:
            self._start_part()
        return native.doubles(self._row)

    def keep_row(self) -> None:
        native.append_row(self._log, self._row)
        self._rows += 1

    def copy_of_row(self) -> Floats:
        return np.array(self._row)

    def table(self) -> Floats:
        table = np.zeros((self._rows, self.width))
        for first, width, log in self._parts:
            if log:
                rows = np.frombuffer(log).reshape(-1, width)
                table[first : first + len(rows), :width] = rows
        return table

    def _start_part(self) -> None:
        self._part_width, self._log = self.width, bytearray()
        # A view of no bytes cannot be cast, so the buffer has one number to spare.
        self._row = memoryview(bytearray(8 * (self.width + 1))).cast("d")[: self.width]
        self._parts.append((self._rows, self.width, self._log))
