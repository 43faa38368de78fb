"""`simvrt replay`."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import simvrt as sv
from simvrt.cli import options, running, saving
from simvrt.errors import SimvrtError, UsageError
from simvrt.results.replaying import MOST_EVENTS

_FILE = click.Path(dir_okay=False, path_type=Path)
_FILES = "csv", "plot", "animate"


@click.command(epilog=options.EPILOG)
@options.model_options
@click.option("--seed", type=int, required=True, help="That of the study.")
@click.option("--run", type=int, default=0, show_default=True, help="Which run, counted from 0.")
@running.sampling_options
@click.option("--control", "controls", multiple=True, help="Those of a combined sampling.")
@click.option("--between", nargs=2, type=float, metavar="FROM TO", help="The times to log.")
@click.option("--entity", multiple=True, help="A name such as 'patient 12', or a kind.")
@click.option("--place", multiple=True, help="A resource, a store, a source or a monitor.")
@click.option("--event", multiple=True, help="Such as grant, withdraw or draw.")
@click.option("--limit", type=int, default=MOST_EVENTS, help="The most events to log.")
@click.option("--all", "in_full", is_flag=True, help="Print every event, however many.")
@click.option("--unfinished", is_flag=True, help="Print what each process waits for at the end.")
@click.option("--csv", type=_FILE, help="Write a row per event here.")
@click.option("--plot", type=_FILE, help="Save the plot of the queues and servers.")
@click.option("--animate", type=_FILE, help="Write an HTML page that plays the run.")
def replay(**flags: Any) -> None:
    """Repeat one run of a study, and show all that happens in it."""
    files = [flags[name] for name in _FILES]
    for index, path in enumerate(files):
        saving.check_writable(path, [options.model_file(flags), *files[:index]])
    arguments = {name: flags[name] for name in ("run", "seed", "between", "limit")}
    arguments |= options.experiment_arguments(flags) | {"sampling": running.sampling_of(flags)}
    try:
        found = sv.replay(**arguments)
    except SimvrtError as error:
        if isinstance(error.results, sv.Replay):  # what led to the failure is what is wanted
            with suppress(UsageError):  # such as a name that the run never got to
                _show(error.results, flags)
        raise
    _show(found, flags)


def _show(whole: sv.Replay, flags: dict[str, Any]) -> None:
    with running.keeping(whole):
        found = whole.where(**{name: flags[name] or None for name in ("entity", "place", "event")})
    if flags["unfinished"]:
        click.echo(found.unfinished())
    else:
        click.echo(found.trace() if flags["in_full"] else found)
    _save(flags["csv"], found.to_csv)
    _save(flags["plot"], lambda path: saving.plot(path, found.plot))
    _save(flags["animate"], found.animate)


def _save(path: Path | None, write: Callable[[Path], None]) -> None:
    try:
        if path:
            write(path)
    except UsageError as error:
        saving.failed(f"{path} was not written. {error}")
