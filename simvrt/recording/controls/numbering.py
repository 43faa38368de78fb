"""Gives each control its column, in the order in which they first occur.

Hashing hundreds of controls would take longer than all the sums of a short run. But the runs of a
model meet the same batches of controls, so what one run has worked out is cached for the next.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simvrt.arrays import Ints, numbered
from simvrt.recording.names import Control


@dataclass(frozen=True, eq=False)
class Batch:
    """Controls that are summed together. A batch is hashed by its identity."""

    controls: tuple[Control, ...]


_NOTHING = Batch(()), np.empty(0, np.intp)


class Numbering:
    def __init__(self) -> None:
        self.controls: list[Control] = []
        self._groups: dict[Hashable, tuple[Batch, Ints]] = {}  # the controls so far; their columns

    def columns(self, group: Hashable, batch: Batch) -> Ints:
        """A control must come under the same `group` each time."""
        known, columns = self._groups.get(group, _NOTHING)
        known, added, places = _joined(known, batch)
        if added:
            new = np.arange(len(self.controls), len(self.controls) + len(added))
            columns = np.concatenate([columns, new]) if len(columns) else new
            self.controls += added
            self._groups[group] = known, columns
        return columns[places]


@lru_cache(maxsize=1024)
def _joined(known: Batch, batch: Batch) -> tuple[Batch, tuple[Control, ...], Ints]:
    """The controls of both, those of them that are new, and the places of the batch's in all."""
    numbers = {control: place for place, control in enumerate(known.controls)}
    places = numbered(numbers, batch.controls)
    both = tuple(numbers)
    added = both[len(known.controls) :]
    return Batch(both) if added else known, added, places
