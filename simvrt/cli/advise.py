"""`simvrt advise`."""

from typing import Any

import click

import simvrt as sv
from simvrt.cli import options
from simvrt.results.advice import Technique


@click.command(epilog=options.EPILOG)
@options.experiment_options
@click.option("--output", help="The output to judge by. Left out, the model's first.")
@click.option(
    "--replications", "-n", default=48, show_default=True, help="Pilot runs per sampling."
)
def advise(**flags: Any) -> None:
    """Try each technique on pilot runs, and recommend one."""
    relative = flags["relative"] or (() if flags["absolute"] else ("1%",))
    wanted = options.precisions(relative, flags["absolute"], (), confidence=flags["confidence"])
    passed_on = ("output", "replications", "seed", "workers", "progress")
    settings = {name: flags[name] for name in passed_on}
    with options.only_json(flags["as_json"]):
        advice = sv.advise(**options.experiment_arguments(flags), **settings, precision=wanted)
    if not flags["as_json"]:
        click.echo(advice)
        return
    options.print_json(
        {
            **{name: getattr(advice, name) for name in ("model", "output", "seed", "replications")},
            "precision": str(advice.precision),
            "techniques": [_described(each) for each in advice.techniques],
            "recommended": _described(advice.recommended),
            "warnings": advice.warnings,
            "shares": dict(advice.shares or {}),
            "unexplained": 1.0 if advice.shares is None else advice.shares.unexplained,
            "hints": advice.hints,
        }
    )


def _described(technique: Technique) -> dict[str, Any]:
    return vars(technique) | {
        "estimate": technique.estimate.to_dict(),
        "verdict": technique.verdict,
    }
