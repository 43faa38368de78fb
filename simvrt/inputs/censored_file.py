"""Censored data from a table: a column of values, and one of marks or of upper bounds."""

from pathlib import Path
from typing import Any

import numpy as np

from simvrt.errors import UsageError
from simvrt.files.dialect import Dialect
from simvrt.files.sheet import Sheet

_MARKS = (
    dict.fromkeys(["", "0", "0.0", "no", "n", "false", "exact"], "exact")
    | dict.fromkeys(["1", "1.0", "yes", "y", "true", "right"], "right")
    | {"left": "left"}
)


def read_censored(
    path: Path, name: str | None, dialect: Dialect, censored: str | None, upper: str | None
) -> tuple[Any, list[str]]:
    """scipy's `CensoredData`, and notes on the file. A mark takes away the bound on its side."""
    from scipy import stats

    sheet = Sheet(path, name or censored or upper, dialect)
    marks, uppers = ([sheet.column(each)] if each else [] for each in (censored, upper))
    columns = [_values_column(sheet, name, marks + uppers), *uppers]
    content = sheet.read(columns, marks)
    low, high = content.numbers[columns[0]].copy(), content.numbers[columns[-1]].copy()
    for column in marks:
        for place, cell in enumerate(content.texts[column]):
            if (mark := _MARKS.get(cell.lower())) is None:
                problem = f"{cell!r} does not say if the value is censored. Use 0, 1 or left."
                raise sheet.error(content.rows[place], column, problem)
            low[place] = -np.inf if mark == "left" else low[place]
            high[place] = np.inf if mark == "right" else high[place]
    if (crossed := np.flatnonzero(low > high)).size:
        raise sheet.error(content.rows[crossed[0]], columns[-1], "it is below its lower bound.")
    return stats.CensoredData(interval=np.column_stack([low, high])), content.notes


def _values_column(sheet: Sheet, name: str | None, taken: list[int]) -> int:
    found = [sheet.column(name)] if name else [i for i in sheet.numeric if i < len(sheet.names)]
    found = [index for index in found if index not in taken]
    if len(found) != 1:
        raise UsageError(
            f"Name the column of {sheet.path} that has the values, apart from that of the marks or "
            f"upper bounds: {', '.join(sheet.names)}."
        )
    return found[0]
