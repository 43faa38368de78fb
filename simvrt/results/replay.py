"""What `sv.replay` returns."""

import copy
import math
import os
from typing import TYPE_CHECKING

from simvrt.display.table import ShownAsTable, Table
from simvrt.display.writing import as_cell, replacing
from simvrt.errors import counted
from simvrt.logbook import text
from simvrt.logbook.book import Entity
from simvrt.logbook.excerpt import Excerpt, Names
from simvrt.results import replay_plot
from simvrt.results.animation import film, for_vidigi, page
from simvrt.results.unfinished import Unfinished

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SHOWN = 60  # events, when it is printed


class Replay(ShownAsTable):
    """All that happened in one run, event by event.

    `sv.replay` and `Results.replay` return one. It prints as a trace. An *entity* is a process, and
    a *place* is a resource, a station, a store, a source or a monitor.

    Attributes
    ----------
    outputs : dict
        Maps each output to its value in this run. It is empty if the run failed.
    title : str
        The model, the run and the seed.

    Examples
    --------
    >>> import simvrt as sv
    >>> def bank(sim):
    ...     teller = sim.station("teller")
    ...     def customer():
    ...         yield teller.serve(4)
    ...     sim.env.process(customer())
    ...     sim.env.process(customer())
    >>> print(sv.replay(bank, seed=1).where(entity="customer 2"))
    bank, run 0, seed 1: 5 events
    <BLANKLINE>
    time  entity      event
    ----  ----------  ------------------------------
       0  customer 2  starts
       0  customer 2  requests teller
       4  customer 2  gets teller 1, after waiting 4
       8  customer 2  releases teller 1, after 4
       8  customer 2  ends
    """

    def __init__(self, title: str, outputs: dict[str, float], log: Excerpt) -> None:
        self.title, self.outputs, self._log = title, outputs, log

    def where(
        self,
        *,
        between: tuple[float, float] | None = None,
        entity: Names | None = None,
        place: Names | None = None,
        event: Names | None = None,
    ) -> "Replay":
        """Gives the part of the replay that meets all the given conditions.

        Parameters
        ----------
        between : (float, float), optional
            The first and the last time.
        entity : str or list of str, optional
            A name such as "patient 12", or a kind such as "patient". A process that the entity
            starts and waits for counts as a part of it.
        place : str or list of str, optional
            A tally or a counter includes its classes.
        event : str or list of str, optional
            As in `frame`.

        Returns
        -------
        Replay
            A new one; this one stays as it is.

        Raises
        ------
        UsageError
            If a name is unknown.

        Examples
        --------
        >>> import simvrt as sv
        >>> replay = sv.replay(sv.models.mm1, until=5, seed=1)
        >>> set(replay.where(between=(1, 2), place="server").frame()["event"]) >= {"grant"}
        True
        """
        part = copy.copy(self)
        part._log = self._log.where(between, entity, place, event)
        return part

    def frame(self) -> "pd.DataFrame":
        """Gives the events as a DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each event, in order, with its `time`, `entity`, `event`, `place`, `unit` and
            `value`. The unit is the number of a server, from 1.

        Notes
        -----
        Each kind of event has its own value:

        - "start", "end", "fail", "interrupt": the process that started it, what it returned, its
          exception, and the cause.
        - "request": the priority, or the amount that a get asks for.
        - "grant", "withdraw": the time spent waiting.
        - "release", "preempt": the time for which the server was held.
        - "put", "get": the item or the amount.
        - "draw", "record", "set", "add", "capacity": the value that was drawn, recorded in a tally,
          given to a level, added to a counter, or that the capacity changed to.

        Examples
        --------
        >>> import simvrt as sv
        >>> list(sv.replay(sv.models.mm1, until=1, seed=1).frame())
        ['time', 'entity', 'event', 'place', 'unit', 'value']
        """
        import pandas as pd

        rows = [
            (e.time, _plain(e.entity), e.event, e.place, e.unit, _plain(e.value))
            for e in self._log.entries
        ]
        columns = ["time", "entity", "event", "place", "unit", "value"]
        frame = pd.DataFrame(rows, columns=columns, dtype=object)
        return frame.astype({"time": float, "unit": "Int64"})

    def visits(self) -> "pd.DataFrame":
        """Gives each request and each get in one row, from its start to its end.

        Returns
        -------
        pandas.DataFrame
            The `entity`, the `place` and the server's `unit`; the times at which it `asked`, was
            `granted` and `left`, which are NaN if they never came; and the `outcome`. That is
            "released", "got", "withdrawn" or "preempted"; or if the run ended first, "waiting" or
            "in service".

        Examples
        --------
        >>> import simvrt as sv
        >>> replay = sv.replay(sv.models.mm1, until=5, seed=1)
        >>> waits = replay.visits().eval("granted - asked")
        >>> print(round(waits.mean() - replay.outputs["server.wait"], 9) == 0)
        True
        """
        import pandas as pd

        rows = [
            (_plain(v.entity), v.place, v.unit, v.asked, v.granted, v.left, v.outcome)
            for v in self._log.visits
        ]
        columns = ["entity", "place", "unit", "asked", "granted", "left", "outcome"]
        times = dict.fromkeys(columns[3:6], float)
        return pd.DataFrame(rows, columns=columns).astype({"unit": "Int64", **times})

    def unfinished(self) -> Unfinished:
        """Lists the processes that had not ended when the run did, the longest idle first.

        Returns
        -------
        Unfinished
            Print it for what each waits for and holds. That shows a deadlock or a lost customer.

        Examples
        --------
        >>> import simvrt as sv
        >>> def model(sim):
        ...     crane, parts = sim.resource("crane"), sim.store("parts")
        ...     def job():
        ...         yield crane.request()
        ...         yield parts.get()
        ...     sim.env.process(job())
        >>> sv.replay(model, seed=1).unfinished().frame()
          entity  last event waits for    holds
        0  job 1         0.0     parts  crane 1
        """
        return Unfinished(self._log)

    def trace(self) -> str:
        """Gives every event in words, where printing shows only the first and the last.

        Returns
        -------
        str

        Examples
        --------
        >>> import simvrt as sv
        >>> replay = sv.replay(sv.models.mm1, until=5, seed=1)
        >>> len(replay.trace().splitlines()) - len(replay.frame())
        4
        """
        return str(self._table(math.inf))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes the events of `frame` to a CSV file.

        Parameters
        ----------
        path : str or path
            The file to write. A text that a spreadsheet would run as a formula gets an apostrophe.

        Examples
        --------
        >>> import simvrt as sv
        >>> sv.replay(sv.models.mm1, until=1, seed=1).to_csv("events.csv")
        """
        frame = self.frame()
        for column in "entity", "place", "value":
            frame[column] = frame[column].map(as_cell).astype(object)
        with replacing(path) as draft:
            frame.to_csv(draft, index=False)

    def plot(self) -> "Figure":
        """Plots each queue and level over time, and who had each server when.

        Returns
        -------
        matplotlib.figure.Figure
            Each resource has its queue, above a Gantt chart with a row for each server. For fewer
            places or a shorter time, call `where` first.

        Raises
        ------
        UsageError
            If there is no resource, station, store, container or level to plot.

        Examples
        --------
        >>> import simvrt as sv
        >>> figure = sv.replay(sv.models.mm1, until=5, seed=1).plot()
        >>> [ax.get_ylabel() for ax in figure.axes]
        ['waiting', 'server']
        """
        return replay_plot.plot(self._log)

    def animate(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML page that plays the run, and needs no other file.

        The places are laid out in the order of the routes taken. For a shorter time, or fewer
        places or entities, call `where` first.

        Parameters
        ----------
        path : str or path
            The file to write. With "#t=600" after its address, it opens paused at that time.

        Raises
        ------
        UsageError
            If there is no resource, station, store, container or level; or there are more than 100
            of them, or more than 100,000 visits, puts and changes of level.

        Examples
        --------
        >>> import simvrt as sv
        >>> replay = sv.replay(sv.models.rework, until=100, seed=1)
        >>> replay.where(between=(20, 60)).animate("rework.html")
        """
        page.write(film.film_of(self.title, self._log), path)

    def to_vidigi(self) -> tuple["pd.DataFrame", "pd.DataFrame", dict[str, int]]:
        """Gives the first three arguments of vidigi's `animate_activity_log`.

        It does not need vidigi. In names, "<", ">" and "&" are escaped, as Plotly reads tags.

        Returns
        -------
        event_log : pandas.DataFrame
            A row for each event, with its `entity_id`, `entity`, `kind`, `time`, `event_type`,
            `event` and `resource_id`.
        event_position_df : pandas.DataFrame
            The `x`, `y`, `label` and `resource` of each `event`. Places go from the top down, in
            the order of the routes.
        scenario : dict
            The most servers that each resource or station had.

        Raises
        ------
        UsageError
            If no entity visits a resource, a station, a store or a container.

        Examples
        --------
        >>> import simvrt as sv
        >>> events, positions, servers = sv.replay(sv.models.rework, until=20, seed=1).to_vidigi()
        >>> list(events.query("entity_id == 1")["event"][:4])
        ['arrival', 'waits for cut', 'uses cut', 'has left cut']
        >>> servers
        {'cut': 2, 'weld': 1, 'paint': 3}
        """
        return for_vidigi.tables_of(self._log)

    def table(self) -> Table:
        return self._table(_SHOWN)

    def _table(self, most: float) -> Table:
        entries, notes = self._log.entries, []
        if len(entries) > most:
            half = int(most) // 2
            rows = text.cells([*entries[:half], *entries[-half:]])
            rows.insert(half, ["...", "", f"{len(entries) - 2 * half:,} more"])
            notes = ["`where` picks out times, entities and places, and `trace` gives every event."]
        else:
            rows = text.cells(entries)
        title = f"{self.title}: {counted(len(entries), 'event')}"
        return Table(title, ["time", "entity", "event"], rows, "><<", notes)


def _plain(value: object) -> object:
    return value.name if isinstance(value, Entity) else value
