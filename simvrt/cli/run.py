"""`simvrt run`."""

import warnings
from pathlib import Path
from typing import Any

import click

import simvrt as sv
from simvrt.analysis.estimate import check_confidence
from simvrt.cli import options
from simvrt.display.table import Table
from simvrt.errors import UsageError, unknown
from simvrt.vrt.methods import METHODS

_SAMPLINGS = ("independent", "antithetic", "lhs", "sobol", "descriptive")


@click.command(epilog=options.EPILOG)
@options.experiment_options
@click.option(
    "--replications",
    "-n",
    type=int,
    help="Runs in all. Left out, 20; with a precision, a cap of 10,000.",
)
@click.option("--sampling", default="independent", metavar="|".join(_SAMPLINGS))
@click.option(
    "--k",
    "-k",
    type=int,
    help="The runs in a group of lhs or sobol (4), or the size of a descriptive set.",
)
@click.option("--streams", metavar="A,B", multiple=True, help="The streams that the sampling ties.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("--output", "outputs", multiple=True, help="An output to report. Left out, all.")
@click.option(
    "--control",
    "controls",
    metavar="SOURCE|OUTPUT=MEAN",
    multiple=True,
    help="A control for the method cv.",
)
@click.option("--variate", metavar="SOURCE", help="What the method ps stratifies on.")
@options.strata_options
@click.option(
    "--keep", metavar="TALLY", multiple=True, help="Keep raw values, for quantiles of one run."
)
@click.option(
    "--csv", type=click.Path(dir_okay=False, path_type=Path), help="Write a row per run here."
)
@click.option("--only-run", type=int, metavar="N", help="Repeat run N alone, with any traceback.")
def run(**flags: Any) -> None:
    """Run a model, and print an interval for each output."""
    options.check_writable(flags["csv"])
    with options.only_json(flags["as_json"]):
        arguments = options.experiment_arguments(
            flags["model"], flags["until"], flags["warmup"], flags["settings"]
        )
        arguments["seed"] = flags["seed"]
        arguments["sampling"] = _sampling(flags["sampling"], flags["k"], flags["streams"])
        if flags["only_run"] is not None:
            shown, content = _run_alone(flags["only_run"], arguments)
        else:
            shown, content = _run_all(arguments, flags)
    if flags["as_json"]:
        options.print_json(content)
    else:
        click.echo(shown)


def _run_all(arguments: dict[str, Any], flags: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    method, confidence, outputs = flags["method"], flags["confidence"], flags["outputs"]
    estimator = {name: flags[name] for name in ("variate", "strata", "boundaries")}
    estimator["controls"] = dict(map(_control, flags["controls"])) or None
    check_confidence(confidence)
    wanted = options.precisions(
        flags["relative"], flags["absolute"], outputs, method=method, confidence=confidence
    )
    if wanted and (flags["controls"] or flags["variate"]):
        raise UsageError("A precision is judged without --control and --variate. Leave those out.")
    replications, k = flags["replications"], arguments["sampling"].group_size
    if replications is None:
        replications = k * max((10_000 if wanted else 20) // k, 5)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The precision was not met")  # it is in the results
        results = sv.run(
            **arguments,
            replications=replications,
            precision=wanted or None,
            keep=flags["keep"],
            workers=flags["workers"],
            progress=flags["progress"],
        )
    if flags["csv"]:  # first, so that a mistake in the options below does not lose the runs
        _write_csv(results, flags["csv"])
    summary = results.summary(method, confidence, outputs=outputs or None, **estimator)
    if not summary:
        raise UsageError(" ".join(dict.fromkeys(summary.missing.values())))
    settings = ("model", "params", "seed", "replications", "until", "warmup", "sampling", "waiting")
    return summary.table(), {
        **{name: getattr(results, name) for name in settings},
        "estimates": {name: estimate.to_dict() for name, estimate in summary.items()},
        "warnings": [*summary.warnings, *summary.missing.values()],
    }


def _run_alone(number: int, arguments: dict[str, Any]) -> tuple[Table, dict[str, Any]]:
    if arguments["seed"] is None:
        raise UsageError("--only-run needs the --seed of the experiment that it is part of.")
    outputs = sv.run_one(**arguments, run=number)
    rows = [[name, repr(value)] for name, value in outputs.items()]
    table = Table(f"Run {number}, seed {arguments['seed']}", ["output", "value"], rows, "<>")
    return table, {"run": number, "seed": arguments["seed"], "outputs": outputs}


def _sampling(name: str, k: int | None, listed: tuple[str, ...]) -> sv.Sampling:
    streams = [each.strip() for text in listed for each in text.split(",")] or None
    name = "lhs" if name.lower().startswith("latin") else name.lower()
    if name not in _SAMPLINGS:
        raise unknown("sampling", name, _SAMPLINGS)
    if name in ("lhs", "sobol"):
        return (sv.LatinHypercube if name == "lhs" else sv.Sobol)(4 if k is None else k, streams)
    if name == "descriptive":
        if k is None:
            raise UsageError("Give the size of the descriptive set with --k: the draws in a run.")
        return sv.Descriptive(k, streams)
    if k is not None:
        raise UsageError("--k goes with --sampling lhs, sobol or descriptive.")
    if name == "antithetic":
        return sv.Antithetic(streams)
    if streams:
        raise UsageError("--streams goes with a --sampling other than independent.")
    return sv.Independent()


def _control(text: str) -> tuple[str, float | None]:
    name, equals, mean = text.rpartition("=")
    return (name, options.number("A control's mean", mean)) if equals else (text, None)


def _write_csv(results: sv.Results, path: Path) -> None:
    frame, k = results.frame(), results.sampling.group_size
    if k > 1:  # whoever reads the file must see that its rows are not independent
        frame.insert(0, "group", frame.index // k, allow_duplicates=True)
    try:
        frame.to_csv(path)
    except OSError as error:
        click.echo(f"Warning: cannot write {path} ({error}). The runs follow.", err=True)
        click.echo(frame.to_csv(), err=True)
