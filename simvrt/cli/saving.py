"""The files that commands write.

A file that cannot be written must not cost the results, so the command goes on, and fails last.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from simvrt.display.table import printable
from simvrt.display.writing import as_cell, check_no_store, replacing
from simvrt.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

_UNSAVED = "simvrt.unsaved"  # a key in the command's context


def check_writable(path: Path | None, keep: Iterable[Path | None] = ()) -> None:
    """Before any work is done. `keep` holds the command's other files."""
    if path is None:
        return
    if path.resolve() in (each.resolve() for each in keep if each):
        raise UsageError(
            f"That would overwrite {path}, which has another use. Choose another file."
        )
    check_no_store(path)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UsageError(f"Cannot write {path}. Check that its folder exists and is writable.")


def csv(path: Path | None, frame: "pd.DataFrame", group_size: int) -> None:
    if path is None:
        return
    if group_size > 1:  # whoever reads the file must see that its rows are not independent
        groups = frame.index.get_level_values("run") // group_size
        frame.insert(0, "group", groups, allow_duplicates=True)
    frame = frame.rename(index=as_cell, columns=as_cell)
    try:
        with replacing(path) as draft:
            frame.to_csv(draft)
    except UsageError as error:
        failed(f"{error} The runs follow.")
        click.echo(frame.to_csv(), err=True)


def report(path: Path | None, found: Any, **options: Any) -> None:
    try:
        if path is not None:
            found.report(path, **options)
    except UsageError as error:
        failed(f"No report was written. {error}")


def plot(path: Path | None, draw: Callable[[], Any]) -> None:
    """`draw` gives a figure or its axes."""
    if path is None:
        return
    import matplotlib

    matplotlib.use("Agg")
    figure = draw().figure
    try:
        with replacing(path if path.suffix else path.with_suffix(".png")) as draft:
            figure.savefig(draft, dpi=150)
    except ValueError as error:  # also matplotlib's, for a format that it does not know
        failed(f"No plot was saved. {error}")


def all_saved() -> bool:
    return _UNSAVED not in click.get_current_context().meta


def failed(message: str) -> None:
    click.echo(f"Error: {printable(message)}", err=True)
    click.get_current_context().meta[_UNSAVED] = True
