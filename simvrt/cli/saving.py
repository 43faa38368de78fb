"""The files that commands write."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from simvrt.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd


def check_writable(path: Path | None, keep: Path | None = None) -> None:
    """Before any work is done. `keep` is an input, which must not be overwritten."""
    if path is None:
        return
    if keep is not None and path.resolve() == keep.resolve():
        raise UsageError(f"That would overwrite {keep}, which is an input. Choose another file.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UsageError(f"Cannot write {path}. Check that its folder exists and is writable.")


def csv(path: Path | None, frame: "pd.DataFrame", group_size: int) -> None:
    if path is None:
        return
    if group_size > 1:  # whoever reads the file must see that its rows are not independent
        frame.insert(
            0, "group", frame.index.get_level_values("run") // group_size, allow_duplicates=True
        )
    try:
        frame.to_csv(path)
    except OSError as error:
        click.echo(f"Warning: cannot write {path} ({error}). The runs follow.", err=True)
        click.echo(frame.to_csv(), err=True)


def plot(path: Path | None, draw: Callable[[], Any]) -> None:
    """`draw` gives a figure or its axes. A failure must not cost the results."""
    if path is None:
        return
    import matplotlib

    matplotlib.use("Agg")
    figure = draw().figure
    try:
        figure.savefig(path, dpi=150)
    except (OSError, ValueError) as error:
        click.echo(f"Warning: cannot save the plot as {path} ({error}).", err=True)
