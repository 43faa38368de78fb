"""The classic report of one run."""

from itertools import accumulate
from typing import TYPE_CHECKING

from simvrt.display.table import ShownAsTable, Table
from simvrt.teaching.gpss.machine import Machine

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, float | str]


class Report(ShownAsTable):
    """The classic report of one run of a GPSS program, as `Program.report` gives it.

    It prints as a table for each kind of entity. As in GPSS, a time per entry counts the stays
    that the end of the run cut short.

    Attributes
    ----------
    clock : float
        The time at which the run ended.
    sections : dict
        Maps "facility", "storage", "queue", "table", "savevalue" and "block" to a row per entity,
        by its name. A row maps the headings of the columns to figures. The classes of a table are
        the rows of the section "table NAME".

    Examples
    --------
    >>> from simvrt.teaching import gpss
    >>> program = gpss.Program('''
    ...     GENERATE   10
    ...     SEIZE      Lathe
    ...     ADVANCE    5
    ...     RELEASE    Lathe
    ...     TERMINATE  1
    ...     START      2
    ... ''')
    >>> report = program.report(seed=1)
    >>> print(report.clock)
    25.0
    >>> report.sections["facility"]["Lathe"]
    {'entries': 2, 'utilization': 0.4, 'time per entry': 5.0, 'delayed': 0}
    """

    def __init__(self, machine: Machine, title: str) -> None:
        self.clock, self._title = machine.env.now, title
        self.sections: dict[str, dict[str, Row]] = {
            "facility": {
                each.name: {
                    "entries": each.entries,
                    "utilization": each.average,
                    "time per entry": each.time_per_entry,
                    "delayed": len(each.delayed),
                }
                for each in machine.facilities.values()
            },
            "storage": {
                each.name: {
                    "capacity": each.capacity,
                    "now": each.current,
                    "maximum": each.most,
                    "entries": each.entries,
                    "average": each.average,
                    "utilization": each.average / each.capacity,
                    "time per entry": each.time_per_entry,
                    "delayed": len(each.delayed),
                }
                for each in machine.storages.values()
            },
            "queue": {
                each.name: {
                    "maximum": each.most,
                    "now": each.current,
                    "entries": each.entries,
                    "zero entries": each.zero_entries,
                    "average": each.average,
                    "time per entry": each.time_per_entry,
                    "without zeros": each.time_per_delayed_entry,
                }
                for each in machine.queues.values()
            },
            **_tables(machine),
            "savevalue": {
                machine.program.spelt(key): {"value": value}
                for (family, key), value in machine.saved.items()
                if family == "X"
            },
            "block": _blocks(machine),
        }

    def _shown(self) -> list[Table]:
        found: list[Table] = []
        for kind, rows in self.sections.items():
            if rows:
                header = [kind, *next(iter(rows.values()))]
                cells = [[name, *map(_text, row.values())] for name, row in rows.items()]
                title = "" if found else f"{self._title}, which ended at time {self.clock:.6g}"
                found.append(Table(title, header, cells, "<" + ">" * (len(header) - 1)))
        return found

    def frame(self) -> "pd.DataFrame":
        """Gives all the sections as one DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each section and entity, and a column for each heading. It has NaN under the
            headings of other sections.

        Examples
        --------
        >>> from simvrt.teaching import gpss
        >>> program = gpss.Program("GENERATE 10\\nTERMINATE 1\\nSTART 2")
        >>> program.report(seed=1).frame().loc["block", "entries"].tolist()
        [2, 2]
        """
        import pandas as pd

        rows = [
            {"section": kind, "name": name, **row}
            for kind, section in self.sections.items()
            for name, row in section.items()
        ]
        return pd.DataFrame(rows).set_index(["section", "name"])


def _blocks(machine: Machine) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for index, block in enumerate(machine.program.blocks):
        name = f"{index + 1} {block.kind} {block.label or ''}".strip()
        rows[name] = {"entries": machine.entered[index], "now": machine.present[index]}
    return rows


def _tables(machine: Machine) -> dict[str, dict[str, Row]]:
    tables = machine.tables.values()
    found: dict[str, dict[str, Row]] = {
        "table": {
            each.name: {"entries": each.entries, "mean": each.mean, "sd": each.sd}
            for each in tables
        }
    }
    for each in tables:
        _, first, width, classes = each.layout
        limits = [f"up to {first + width * n:.10g}" for n in range(classes - 1)] + ["above"]
        rows = zip(limits, each.counts, accumulate(each.counts), strict=True)
        found[f"table {each.name}"] = {
            limit: {"count": count, "cumulative %": 100 * total / each.entries}
            for limit, count, total in rows
            if count
        }
    return found


def _text(value: float | str) -> str:
    return f"{value:.3f}" if isinstance(value, float) else str(value)
