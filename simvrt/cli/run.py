"""`simvrt run`."""

import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

import simvrt as sv
from simvrt.analysis.estimate import FIELDS
from simvrt.cli import drivers, options, running, saving
from simvrt.display.table import Table
from simvrt.errors import UsageError
from simvrt.results.drivers import leading
from simvrt.results.results import runs_of
from simvrt.vrt.doubts import adopted

estimation_options = options.together(
    click.option(
        "--control",
        "controls",
        metavar="SOURCE|OUTPUT=MEAN",
        multiple=True,
        help="A control for the method cv.",
    ),
    click.option("--variate", metavar="SOURCE", help="What the method ps stratifies on."),
    options.strata_options,
    click.option("--keep", metavar="TALLY", multiple=True, help="Keep its raw values."),
    click.option("--histogram", metavar="TALLY", multiple=True, help="Report its histogram, too."),
    click.option(
        "--plot",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Save the plot of the first --over-time, --histogram or --sensitivity.",
    ),
)


@click.command(epilog=options.EPILOG)
@options.experiment_options
@running.run_options
@estimation_options
@click.option("--only-run", type=int, metavar="N", help="Repeat run N alone, with any traceback.")
def run(**flags: Any) -> None:
    """Run a model, and print an interval for each output."""
    with options.only_json(flags["as_json"]), running.interruptible(flags):
        arguments = running.arguments(flags)
        if flags["only_run"] is not None:
            shown, content = _run_alone(flags["only_run"], arguments)
        else:
            _, shown, content = run_and_estimate(arguments, flags)
    if flags["as_json"]:
        options.print_json(content)
    else:
        click.echo(shown)


def run_and_estimate(
    arguments: dict[str, Any], flags: dict[str, Any], values_will_do: bool = False
) -> tuple[sv.Results, str, dict[str, Any]]:
    """With `values_will_do`, an output that one run gives no interval for still has its mean."""
    method, confidence, outputs = flags["method"], flags["confidence"], flags["outputs"]
    if flags["plot"] and not any(flags[name] for name in ("over_time", "histogram", "sensitivity")):
        raise UsageError(
            "--plot needs --over-time or --histogram or --sensitivity, to say what to show."
        )
    estimator = {name: flags[name] for name in ("variate", "strata", "boundaries", "per")}
    estimator["controls"] = dict(map(_control, flags["controls"])) or None
    estimator["input_error"] = flags["input_error"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The precision was not met")  # it is in the results
        results = sv.run(**arguments, keep=flags["keep"])
    # First, so that a mistake in the options below does not lose the runs.
    if flags["csv"]:
        saving.csv(flags["csv"], results.frame(), results.sampling.group_size)
    with running.keeping(results):
        summary = results.summary(method, confidence, outputs=outputs or None, **estimator)
    saving.report(
        flags["report"],
        results,
        method=method,
        confidence=confidence,
        outputs=outputs or None,
        sensitivity=flags["sensitivity"] or None,
        **estimator,
    )
    bare = [name for name in summary.missing if values_will_do and runs_of(results).has(name)]
    values = {name: dict.fromkeys(FIELDS) | {"mean": results.values(name).mean()} for name in bare}
    if not summary and not values:
        raise UsageError(" ".join(dict.fromkeys(summary.missing.values())))
    settings = ("model", "params", "seed", "replications", "until", "warmup", "sampling", "waiting")
    table = summary.table() if summary else results.table()
    content = {name: getattr(results, name) for name in settings}
    content["estimates"] = {name: estimate.to_dict() for name, estimate in summary.items()} | values
    content["warnings"] = [*summary.warnings, *summary.missing.values()]
    with running.keeping(table):
        more = _breakdowns(results, flags, content)
        more += drivers.sensitivities(results.sensitivity, flags, content)
        main = list(outputs or flags["sensitivity"]) or leading(runs_of(results))
        errors = drivers.input_errors(results.input_error, main, flags, content)
    saving.plot(flags["plot"], lambda: more[0].plot())
    found = [_found(results, content)] if flags["adopt"] else []
    return results, "\n\n".join(map(str, [*found, table, *more, *errors])), content


def _found(results: sv.Results, content: dict[str, Any]) -> Table:
    """What adopted code has, which it also adds to the `content`."""
    found = adopted.found_in(runs_of(results).records)
    content["found"] = found
    rows = [[kind, *each] for kind in found for each in found[kind].items()]
    return Table(f"Found in {results.model}", ["kind", "name", "from"], rows, "<<<")


def _breakdowns(
    results: sv.Results, flags: dict[str, Any], content: dict[str, Any]
) -> list[sv.OverTime | sv.Histogram | sv.Sensitivity]:
    """Those that the flags ask for, which it also adds to the `content`."""
    estimator = {name: flags[name] for name in ("method", "confidence")}
    courses = [results.over_time(name, **estimator) for name in flags["over_time"]]
    histograms = [results.histogram(name, **estimator) for name in flags["histogram"]]
    if courses:
        content["over_time"] = {each.output: running.periods_as_plain(each) for each in courses}
    if histograms:
        content["histograms"] = {each.name: _bins_as_plain(each) for each in histograms}
    return [*courses, *histograms]


def _bins_as_plain(found: sv.Histogram) -> list[dict[str, Any]]:
    bins = zip(pairwise(found.edges.tolist()), found.counts.tolist(), found.shares, strict=True)
    return [
        {"from": low, "to": high, "count": count, **share.to_dict()}
        for (low, high), count, share in bins
    ]


def _run_alone(number: int, arguments: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    if arguments["seed"] is None:
        raise UsageError("--only-run needs the --seed of the experiment that it is part of.")
    settings = ("model", "until", "warmup", "seed", "params", "sampling", "cycle", "start")
    outputs = sv.run_one(**{name: arguments[name] for name in settings}, run=number)
    rows = [[name, repr(value)] for name, value in outputs.items()]
    table = Table(f"Run {number}, seed {arguments['seed']}", ["output", "value"], rows, "<>")
    return str(table), {"run": number, "seed": arguments["seed"], "outputs": outputs}


def _control(text: str) -> tuple[str, float | None]:
    name, equals, mean = text.rpartition("=")
    return (name, options.number("A control's mean", mean)) if equals else (text, None)
