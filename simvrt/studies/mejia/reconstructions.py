"""The report's part on the hospital and the military model. Nothing here is scored."""

import math
from collections.abc import Mapping

import pandas as pd

import simvrt as sv
from simvrt.studies.batch import Job, run_jobs
from simvrt.studies.mejia.hospital_model import DESK_WORK, GAP, hospital
from simvrt.studies.mejia.military_model import DAY, military

Key = str | tuple[int, int]  # "military", or a hospital's receptionists and run length

_STAFFINGS = 2, 3, 7  # the two that the thesis compares, and the fewest that keep up
_LENGTHS = DAY // 2, DAY, 2 * DAY  # of the hospital's runs
_DAYS = 50  # in a run of the military model, after one of warm-up
_RUNS = 10
_NEWCOMERS = "wait[reception]"

# Table C.4 of Mejía (1992).
_PUBLISHED = {"WAIT.wait": 2.74, "WAIT.length": 0.173, "GROUND.wait": 19.22, "GROUND.length": 1.172}


def tables(seed: int, workers: int | None, progress: bool | None) -> dict[str, pd.DataFrame]:
    runs = dict(run_jobs(_jobs(), seed, workers, progress, "reconstructions"))
    base = runs.pop("military")
    found = {
        "mejia_hospital": _reception(runs),
        "mejia_military": _beside_the_thesis(base),
        "mejia_military_day": _by_hour(base),
    }
    return {name: table.assign(basis="reconstruction") for name, table in found.items()}


def notes(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    longest = tables["mejia_hospital"].query(f"until == {max(_LENGTHS)}")
    waits = ", ".join(
        f"{row.mean:.1f} with {row.receptionists} ({row.stability})" for row in longest.itertuples()
    )
    base = tables["mejia_military"].set_index("output")
    ours, theirs = base["mean"], base["published"]
    return [
        "Reconstructions, which rest on our assumptions and count in no score above:",
        f"  Hospital: over {max(_LENGTHS) // DAY} days, the wait for reception by the number of "
        f"receptionists is {waits}.",
        f"  Military: {ours['missed[day]']:.0%} of the targets are missed by day, and "
        f"{ours['missed[night]']:.0%} by night. A helicopter waits {ours['GROUND.wait']:.1f} on "
        f"the ground; the published {theirs['GROUND.wait']:g} needs more targets than the thesis "
        "states.",
    ]


def _jobs() -> dict[Key, Job]:
    hourly = {"warmup": DAY, "until": (1 + _DAYS) * DAY, "period": 60}
    work = _DAYS * DAY / 10  # targets come a tenth as often as patients
    jobs: dict[Key, Job] = {
        "military": Job({"model": military, "replications": _RUNS, **hourly}, work)
    }
    for count in _STAFFINGS:
        staffed = {"model": hospital, "params": {"receptionists": count}, "replications": _RUNS}
        jobs |= {(count, until): Job({**staffed, "until": until}, until) for until in _LENGTHS}
    return jobs


def _reception(runs: Mapping[Key, sv.Results]) -> pd.DataFrame:
    rows = []
    for count in _STAFFINGS:
        load = DESK_WORK / GAP / count
        for until in _LENGTHS:
            results = runs[count, until]
            found = results.estimate(_NEWCOMERS, "plain")
            fluid = (1 - 1 / load) * until / 2 if load > 1 else math.nan
            verdict = results.stability()[_NEWCOMERS].verdict
            rows.append((count, load, until, found.mean, found.std_error, fluid, verdict))
    columns = ["receptionists", "load", "until", "mean", "se", "fluid", "stability"]
    return pd.DataFrame(rows, columns=columns)


def _beside_the_thesis(results: sv.Results) -> pd.DataFrame:
    outputs = [*_PUBLISHED, "missed", "missed[day]", "missed[night]"]
    found = {output: results.estimate(output, "plain") for output in outputs}
    found["interceptions"] = results.ratio("GROUND.length", "GROUND.wait", "plain")  # Little's law
    theirs = _PUBLISHED | {"interceptions": _PUBLISHED["GROUND.length"] / _PUBLISHED["GROUND.wait"]}
    rows = [(name, each.mean, each.std_error, theirs.get(name)) for name, each in found.items()]
    return pd.DataFrame(rows, columns=["output", "mean", "se", "published"])


def _by_hour(results: sv.Results) -> pd.DataFrame:
    rows = [
        (output, start, each.mean, each.std_error)
        for output in ("missed", "GROUND.length")
        for start, each in results.over_time(output, "plain").items()
    ]
    return pd.DataFrame(rows, columns=["output", "start", "mean", "se"])
