"""What `sv.replay` returns."""

import copy
import math
import os
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simvrt.display.table import ShownAsTable, Table
from simvrt.display.writing import as_cell, replacing
from simvrt.errors import ModelError, UsageError, counted, whole
from simvrt.execution.attempt import summary_of
from simvrt.execution.endless import Lookout
from simvrt.execution.experiment import Experiment
from simvrt.execution.postmortem import story_of
from simvrt.logbook import text
from simvrt.logbook.book import Entity
from simvrt.logbook.excerpt import Excerpt, Names, span_of
from simvrt.logbook.scribe import Scribe
from simvrt.results import replay_plot
from simvrt.results.animation import film, for_vidigi, page
from simvrt.vrt.runs import Runs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_EVENTS = 1_000_000  # about 300 MB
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

    def unfinished(self) -> "Unfinished":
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

        return pd.DataFrame(self._rows, columns=_UNFINISHED)

    def table(self) -> Table:
        shown = self._rows[:_SHOWN]
        times = text.as_times([row[1] for row in shown])
        rows = [[name, time, *rest] for (name, _, *rest), time in zip(shown, times, strict=True)]
        more = len(self._rows) - len(shown)
        notes = [f"And {more:,} more, which `frame` has."] if more else []
        title = f"Unfinished at time {self._end:.12g}: {len(self._rows):,}"
        return Table(title, _UNFINISHED, rows, "<><<", notes)


_UNFINISHED = ["entity", "last event", "waits for", "holds"]


def replay_of(
    experiment: Experiment, run: int, between: tuple[float, float] | None, limit: int
) -> Replay:
    scribe = Scribe(*span_of(between), whole("limit", limit, 1))
    title = f"{experiment.name}, run {run}, seed {experiment.seed}"
    try:
        with Lookout(experiment):
            outputs = experiment.run(run, scribe).outputs
    except (Exception, SystemExit) as error:
        if not hasattr(scribe, "end"):  # before the model was called
            raise
        _check_room(scribe, limit)
        raise _failure(title, run, scribe, error) from error
    _check_room(scribe, limit)
    return Replay(title, outputs, Excerpt.of(scribe))


def replay_among(runs: Runs, run: int, between: tuple[float, float] | None, limit: int) -> Replay:
    if (run := whole("run", run, 0)) >= runs.replications:
        raise UsageError(f"There is no run {run}: they go from 0 to {runs.replications - 1}.")
    if getattr(runs.experiment.model, "is_stored", False):
        raise UsageError("A store holds no model to replay. Give it to sv.run, with its model.")
    found = replay_of(replace(runs.experiment, warmup=runs.warmup), run, between, limit)
    record = runs.records[run]
    for name in record.slices.outputs:
        then, now = record.outputs[name], found.outputs.get(name, math.nan)
        if not np.isclose(then, now, rtol=1e-6, atol=0, equal_nan=True):
            raise UsageError(
                f"Run {run} came out otherwise this time: {name!r} was {then:.6g}, and is "
                f"{now:.6g}. The model, or something that it reads, has changed since; or it "
                "depends on more than its seed. sv.replay shows it as it is now."
            )
    return found


def _check_room(scribe: Scribe, limit: int) -> None:
    if scribe.book.is_full:
        first, last = (scribe.book.entries[each].time for each in (0, -1))
        raise UsageError(
            f"The log reached its limit of {limit:,} events at time {last:.6g}. Log a part of the "
            f"run, such as between=({math.floor(first)}, {(first + last) / 2:.6g}), or raise "
            "`limit`."
        ) from None


def _failure(title: str, run: int, scribe: Scribe, error: BaseException) -> Exception:
    message = f"{title} failed: {summary_of(error)}"
    if scribe.book.recent:
        message += f"\n{story_of(scribe, error)}"
    failure = UsageError(message) if isinstance(error, UsageError) else ModelError(message, run)
    failure.results = Replay(title, {}, Excerpt.of(scribe))
    return failure


def _plain(value: object) -> object:
    return value.name if isinstance(value, Entity) else value
