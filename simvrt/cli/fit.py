"""`simvrt fit`."""

from pathlib import Path
from typing import Any

import click

import simvrt as sv
from simvrt.cli import options, saving
from simvrt.files.column import column_with_notes
from simvrt.inputs.censored_file import read_censored


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--column", metavar="NAME", help="Left out, the only column of numbers.")
@click.option(
    "--censored",
    metavar="NAME",
    help="A column with 1, yes or right where the true value is larger, left where it is smaller, "
    "and 0, no or nothing where it is exact.",
)
@click.option(
    "--upper", metavar="NAME", help="A column of upper bounds. --column then has the lower ones."
)
@click.option("--candidates", metavar="A,B", help="Families to try. Left out, all that suit.")
@click.option("--resamples", default=199, show_default=True, help="For the p-values.")
@click.option("--seed", default=1, show_default=True)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save a plot of the best fits against the data.",
)
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@options.file_options
def fit(**flags: Any) -> None:
    """Fit distributions to a column of a CSV, TSV or xlsx FILE, and rank them."""
    saving.check_writable(flags["plot"], [flags["file"]])
    data, notes = _read(flags)
    names = flags["candidates"] and flags["candidates"].split(",")
    found = sv.fit(data, names, resamples=flags["resamples"], seed=flags["seed"])
    found.notes += notes
    saving.plot(flags["plot"], found.plot)
    if not flags["as_json"]:
        click.echo(found)
        return
    candidates = {
        name: {"parameters": each.distribution.parameters}
        | {field: getattr(each, field) for field in ("code", "aic", "statistic", "p_value")}
        for name, each in found.candidates.items()
    }
    summary = {
        "best": found.name,
        "rows": len(data),
        "notes": found.notes,
        "warnings": found.warnings,
    }
    options.print_json(summary | {"candidates": candidates})


def _read(flags: dict[str, Any]) -> tuple[Any, list[str]]:
    where = flags["file"], flags["column"], options.dialect(flags)
    if flags["censored"] or flags["upper"]:
        return read_censored(*where, flags["censored"], flags["upper"])
    return column_with_notes(*where)
