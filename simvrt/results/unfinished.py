"""What `Replay.unfinished` returns."""

from typing import TYPE_CHECKING

from simvrt.display.table import ShownAsTable, Table
from simvrt.logbook import text
from simvrt.logbook.excerpt import Excerpt

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 60  # processes, when it is printed
_COLUMNS = ["entity", "last event", "waits for", "holds"]


class Unfinished(ShownAsTable):
    """The processes that had not ended when a run did, as `Replay.unfinished` lists them.

    Examples
    --------
    >>> import simvrt as sv
    >>> print(sv.replay(sv.models.mm1, until=1, seed=1).unfinished())
    Unfinished at time 1: ...
    """

    def __init__(self, log: Excerpt) -> None:
        self._end = log.run_end
        self._rows = sorted(
            (
                (
                    each.entity.name,
                    each.entity.recent[-1].time,
                    ", ".join(map(text.as_text, each.waits_for)),
                    ", ".join(each.holds),
                )
                for each in log.unfinished
            ),
            key=lambda row: row[1],
        )

    def frame(self) -> "pd.DataFrame":
        """Gives them all as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            The `entity`, the time of its `last event`, what it `waits for`, and what it `holds`.

        Examples
        --------
        >>> import simvrt as sv
        >>> list(sv.replay(sv.models.mm1, until=1, seed=1).unfinished().frame())
        ['entity', 'last event', 'waits for', 'holds']
        """
        import pandas as pd

        return pd.DataFrame(self._rows, columns=_COLUMNS)

    def table(self) -> Table:
        shown = self._rows[:_SHOWN]
        times = text.as_times([row[1] for row in shown])
        rows = [[name, time, *rest] for (name, _, *rest), time in zip(shown, times, strict=True)]
        more = len(self._rows) - len(shown)
        notes = [f"And {more:,} more, which `frame` has."] if more else []
        title = f"Unfinished at time {self._end:.12g}: {len(self._rows):,}"
        return Table(title, _COLUMNS, rows, "<><<", notes)
