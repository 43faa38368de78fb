"""One column of numbers, as for a trace or a fit."""

import os
import warnings
from typing import Any

from simvrt.arrays import Floats
from simvrt.errors import UsageError
from simvrt.files.dialect import Dialect
from simvrt.files.sheet import Sheet


def read_column(path: str | os.PathLike[str], name: str | None = None, **dialect: Any) -> Floats:
    """From a CSV, TSV or xlsx file. `name` can be left out if only one column has numbers.

    The options are encoding, delimiter, decimal, sheet and header_row. Skipped rows give a warning.
    """
    values, notes = column_with_notes(path, name, Dialect(**dialect))
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return values


def column_with_notes(
    path: str | os.PathLike[str], name: str | None, dialect: Dialect
) -> tuple[Floats, list[str]]:
    sheet = Sheet(os.fspath(path), name, dialect)
    found = [sheet.column(name)] if name else [i for i in sheet.numeric if i < len(sheet.names)]
    found = [index for index in found if sheet.is_named(index)] or found
    if len(found) != 1:
        raise UsageError(f"Name the column of {path} to read: {', '.join(sheet.names)}.")
    content = sheet.read(found)
    return content.numbers[found[0]], content.notes
