"""One table: text in a terminal, HTML in a notebook, and a DataFrame for a program."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Self

from simvrt.display.encoding import for_stdout

if TYPE_CHECKING:
    import pandas as pd

_PROSE_WIDTH = 100  # characters, at which the text above and below a table is wrapped


class Cell(str):
    """The text that a table shows, with the `value` that its frame holds instead."""

    value: object

    def __new__(cls, text: str = "", value: object = math.nan) -> Self:
        self = super().__new__(cls, text)
        self.value = value
        return self


def number(value: float, spec: str) -> Cell:
    """It is blank if the value is NaN."""
    return Cell("" if math.isnan(value) else format(value, spec), value)


@dataclass(frozen=True)
class Table:
    """A table to print, whose `frame` has the same figures without rounding.

    Attributes
    ----------
    title : str
        The line above the table.
    notes : list of str
        The warnings and notes below it.

    Examples
    --------
    >>> import simvrt as sv
    >>> rates = sv.grid(service_rate=[15, 30])
    >>> found = sv.compare(sv.models.mm1, rates, replications=3, until=5, seed=1)
    >>> list(found.table("time_in_system", method="plain").frame())
    ['mean', 'half_width', 'difference', 'difference_half_width', 'gain']
    """

    title: str
    header: list[str]  # if empty, there is only the text around the table
    rows: list[list[str]]
    align: str  # "<" or ">" for each column
    notes: list[str] = field(default_factory=list)
    lead: list[str] = field(default_factory=list)  # paragraphs between the title and the table
    keys: int = 1  # the number of columns that name a row

    def __str__(self) -> str:
        return self.text(for_stdout)

    def _repr_html_(self) -> str:
        return self.html()

    def frame(self) -> "pd.DataFrame":
        """Gives the table as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            The rows that are printed, indexed by their names. Numbers are not rounded, and a blank
            is NaN.

        Examples
        --------
        >>> import simvrt as sv
        >>> rates = sv.grid(service_rate=[15, 30])
        >>> found = sv.compare(sv.models.mm1, rates, replications=3, until=5, seed=1)
        >>> frame = found.table(method="plain").frame()
        >>> print(frame.loc[("server.utilization", "service_rate=30"), "difference"].round(1))
        -0.3
        """
        import pandas as pd

        header, *rows = ([_value(cell) for cell in row] for row in [self.header, *self.rows])
        return pd.DataFrame(rows, columns=header).set_index(header[: self.keys])

    def text(self, spelled: Callable[[str], str] = str) -> str:
        lead, notes = ("\n".join(map(_wrapped, each)) for each in (self.lead, self.notes))
        parts = [printable(self.title), lead, self._text_grid(spelled), notes]
        return spelled("\n\n".join(part for part in parts if part))

    def html(self) -> str:
        title = f"<p><b>{html_text(self.title)}</b></p>" if self.title else ""
        lead = "".join(f"<p>{html_text(text)}</p>" for text in self.lead)
        notes = "".join(f"<p><small>{html_text(note)}</small></p>" for note in self.notes)
        return f"<div>{title}{lead}{self._html_grid()}{notes}</div>"

    def _text_grid(self, spelled: Callable[[str], str]) -> str:
        if not self.header:
            return ""
        cells = [[spelled(printable(cell)) for cell in row] for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        return "\n".join(self._text_row(row, widths) for row in cells)

    def _html_grid(self) -> str:
        if not self.header:
            return ""
        head = self._html_row("th", self.header)
        body = "".join(self._html_row("td", row) for row in self.rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        return f'<div style="overflow-x:auto">{table}</div>'

    def _text_row(self, cells: list[str], widths: list[int]) -> str:
        columns = zip(cells, self.align, widths, strict=True)
        return "  ".join(f"{cell:{side}{width}}" for cell, side, width in columns).rstrip()

    def _html_row(self, tag: str, cells: list[str]) -> str:
        sides = ("left" if side == "<" else "right" for side in self.align)
        tagged = (
            f'<{tag} style="text-align:{side}">{html_text(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(tagged)}</tr>"


class ShownAsTable:
    """It prints as its `table`, or as several tables if it overrides `_shown`."""

    def table(self) -> Table:
        raise NotImplementedError

    def frame(self) -> "pd.DataFrame":
        """Gives the table that printing shows as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            The rows that are printed, indexed by their names. Numbers are not rounded, and a blank
            is NaN.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=4, until=5, seed=1)
        >>> list(results.stability().frame())
        ['verdict', 'utilization', 'growth', 'memory']
        """
        return self.table().frame()

    def _shown(self) -> list[Table]:
        return [self.table()]

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._shown()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._shown())


def _value(cell: str) -> object:
    return cell.value if isinstance(cell, Cell) else cell


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _PROSE_WIDTH, subsequent_indent="  ")


def printable(text: str) -> str:
    """With escapes for the characters that would steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def html_text(text: str) -> str:
    return escape(printable(text))
