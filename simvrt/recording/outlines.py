"""All the outlines of a run in one table, which can be packed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from simvrt.kernel.outline import Outline
from simvrt.recording.packing import Packed, Table, unpacked


@dataclass(frozen=True, slots=True)
class Outlines(Mapping[str, list[Outline]]):
    """Per tally or level, an outline for each section."""

    names: tuple[str, ...]
    sections: tuple[int, ...]  # per name
    sizes: tuple[int, ...]  # per outline
    rows: Table

    @staticmethod
    def of(outlines: Mapping[str, list[Outline]]) -> "Outlines":
        if isinstance(outlines, Outlines):
            return outlines
        tables = [each.table for own in outlines.values() for each in own]
        sections, sizes = tuple(map(len, outlines.values())), tuple(map(len, tables))
        rows = np.concatenate([np.empty((0, 3)), *tables])
        return Outlines(tuple(outlines), sections, sizes, rows)

    def packed(self) -> "Outlines":
        return replace(self, rows=Packed.of(unpacked(self.rows)))

    def __getitem__(self, name: str) -> list[Outline]:
        if name not in self.names:
            raise KeyError(name)
        place, rows = self.names.index(name), unpacked(self.rows)
        first = sum(self.sections[:place])
        own = self.sizes[first : first + self.sections[place]]
        edges = accumulate(own, initial=sum(self.sizes[:first]))
        return [Outline(rows[a:b].copy()) for a, b in pairwise(edges)]  # a view would hold them all

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
