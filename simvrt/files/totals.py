"""Spots rows that sum up the others, which would otherwise be averaged in with them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from simvrt.files.cells import number_in
from simvrt.files.dialect import readings, tidy
from simvrt.files.header import Row, is_empty

LAST_ROWS = 12

_LABEL = re.compile(
    r"(?:(?P<sum>(grand |sub ?)?totals?|overall|sum)|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|sd|st(d|andard)?\.? ?(dev(iation)?|err(or)?)?|variance|count)\W*(\(.*\))?\W*",
    re.IGNORECASE,
)

Place = tuple[int, int, str]  # a row, a column and the cell there


def labelled_totals(
    places: Sequence[int], chunk: list[list[str]], skip: Collection[int], sample: list[Row]
) -> Iterator[Place]:
    """Cells such as "Total", unless the column is full of them, or they name a kind of row."""
    for column in set(range(max(map(len, chunk)))).difference(skip):
        cells = [_cell(each, column) for each in chunk]
        if (text := "".join(cells)).lower() == text.upper():  # no letters
            continue
        suspects = {cell: found for cell in set(cells) if (found := _LABEL.fullmatch(cell.strip()))}
        counts = Counter(_cell(each, column) for _, each in sample) if suspects else Counter()
        for cell, found in suspects.items():
            if counts[cell] <= (len(sample) / 2 if found["sum"] else min(2, len(sample) / 2)):
                yield places[cells.index(cell)], column, cell


def unlabelled_totals(
    last: Collection[Row], sample: list[Row], numeric: list[int]
) -> Iterator[Place]:
    """Last rows that lack the number or the label with which the first ones start."""
    column = next(index for index, cell in enumerate(sample[0][1]) if not is_empty([cell]))
    always = not any(
        is_empty([_cell(cells, column)]) for _, cells in sample[: len(sample) // 2 + 1]
    )
    for row, cells in last:
        cell = _cell(cells, column)
        if not number_in(cell) if column in numeric else always and is_empty([cell]):
            yield row, column, tidy(readings(cell)[0])


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
