"""`simvrt gpss`."""

from typing import Any

import click

from simvrt.cli import options, running
from simvrt.cli.run import estimation_options, run_and_estimate
from simvrt.models.builtin import Builtin


@click.command()
@options.experiment_options
@running.run_options
@estimation_options
def gpss(**flags: Any) -> None:
    """Run MODEL, a file with a GPSS program.

    It prints the classic report of the first run, and then intervals from all the runs.
    """
    from simvrt.teaching.gpss import read

    program = read(flags["model"])
    with running.interruptible(flags):
        arguments = running.arguments(flags, Builtin(program))
        results, table, content = run_and_estimate(arguments, flags, values_will_do=True)
        settings = {name: getattr(results, name) for name in ("until", "params", "sampling")}
        report = program.report(results.seed, **settings)
    if flags["as_json"]:
        options.print_json(content | {"first_run": report.sections})
    else:
        click.echo(f"{report}\n\n{table}")
