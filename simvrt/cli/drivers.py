"""The options of `run` and `compare` on what drives an output, and on the error of the inputs."""

from collections.abc import Callable
from typing import Any

import click

import simvrt as sv
from simvrt.cli import options

driver_options = options.together(
    click.option(
        "--sensitivity",
        metavar="OUTPUT",
        multiple=True,
        help="Report its derivative by each input.",
    ),
    click.option(
        "--by-parameter", is_flag=True, help="Take those by each parameter of each input."
    ),
    click.option("--paired", is_flag=True, help="Make further runs for all of those derivatives."),
    click.option(
        "--input-error", is_flag=True, help="Include the error of the inputs that rest on data."
    ),
)


def sensitivities(
    of: Callable[..., sv.Sensitivity], flags: dict[str, Any], content: dict[str, Any]
) -> list[sv.Sensitivity]:
    """Those that the flags ask for, which it also adds to the `content`."""
    settings = {
        "method": "paired" if flags["paired"] else "auto",
        "by": "parameter" if flags["by_parameter"] else "source",
        **{name: flags[name] for name in ("confidence", "workers")},
    }
    found = [of(name, **settings) for name in flags["sensitivity"]]
    for each in found:
        derivatives = {name: estimate.to_dict() for name, estimate in each.items()}
        own = {"derivatives": derivatives, "missing": each.missing}
        content.setdefault("sensitivities", {})[each.output] = own
    return found


def input_errors(
    of: Callable[..., sv.InputError],
    outputs: list[str],
    flags: dict[str, Any],
    content: dict[str, Any],
) -> list[sv.InputError]:
    """Likewise, of these `outputs`."""
    found = [of(name, confidence=flags["confidence"]) for name in outputs if flags["input_error"]]
    for each in found:
        content.setdefault("input_errors", {})[each.output] = {
            "estimate": each.estimate.to_dict(),
            "shares": dict(each),
            "simulation": each.simulation,
            "observations": each.observations,
        }
    return found
