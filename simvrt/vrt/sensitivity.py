"""Derivatives and input errors as estimates, of one scenario or of a weighted sum of several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from simvrt.analysis import Estimate, t_interval
from simvrt.analysis.estimate import check_confidence
from simvrt.analysis.groups import group_means
from simvrt.analysis.skewness import of_the_mean
from simvrt.cautions import Cause, Caution
from simvrt.errors import ModelError, UsageError, unknown
from simvrt.execution.options import ExecutionOptions
from simvrt.recording import exposure
from simvrt.recording.exposure import Direction
from simvrt.vrt.changes import input_error
from simvrt.vrt.changes.input_error import Part
from simvrt.vrt.changes.scores import Derivatives
from simvrt.vrt.changes.study import Changes, How
from simvrt.vrt.changes.ways import MAIN, Way, ways_of
from simvrt.vrt.estimator import Estimator

By: TypeAlias = Literal["source", "parameter"]
Weighted: TypeAlias = Sequence[tuple[Estimator, float]]

_ROUGH = 0.05  # the relative standard error of a derivative
_SHORT_RUNS = (
    "Runs that have no steady state tell a derivative only roughly, and its interval may cover "
    "less often than stated."
)
_NO_WAY = (
    "Its draws were not seen to be amounts, or one branch with a fixed probability. A uniform from "
    "0 to 1 counts as an amount only if sim.source draws it. "
    "Make what you want to vary a parameter of the model, and compare scenarios."
)
_NO_PARAMETER = (
    "It has no one distribution with parameters to vary, as with data, a truncation or a mixture. "
    'Use by="source".'
)
_NO_DATA = (
    "No input of this model was made from data. Give sim.source what sv.fit returns, or "
    "sv.Empirical or sv.Interpolated of the observations."
)


class Found(NamedTuple):
    estimates: dict[str, Estimate]
    directions: dict[str, Direction]
    missing: dict[str, str]  # with the reason


def sensitivities(
    scenarios: Weighted, output: str, by: By, how: How, confidence: float, options: ExecutionOptions
) -> Found:
    for what, value, choices in ("method", how, get_args(How)), ("`by`", by, get_args(By)):
        if value not in choices:
            raise unknown(what, value, choices)
    check_confidence(confidence)
    _check(scenarios, output)
    kinds = MAIN if by == "source" else [exposure.PARAMETER]
    ways = [ways_of(each.runs.records, kinds) for each, _ in scenarios]
    sources = [name for each, _ in scenarios for name in _drawn(each)]
    covered = [{way.source for way in own.values()} for own in ways]
    lacking = {
        s
        for (each, _), own in zip(scenarios, covered, strict=True)
        for s in _drawn(each)
        if s not in own
    }
    found = Found(
        {},
        {},
        {name: _NO_WAY if by == "source" else _NO_PARAMETER for name in sources if name in lacking},
    )
    for name, way in {name: way for own in ways for name, way in own.items()}.items():
        if way.source in lacking:
            continue
        terms = [
            (each.changes, own[name], weight)
            for (each, weight), own in zip(scenarios, ways, strict=True)
            if name in own
        ]
        try:
            found.estimates[name] = _derivative(terms, output, how, confidence, options)
        except (UsageError, ModelError) as error:
            found.missing[name] = str(error).partition("\n")[0]
            continue
        found.directions[name] = way.direction
    return found


def input_parts(scenarios: Weighted, output: str) -> list[Part]:
    _check(scenarios, output)
    if not any(each.changes.evidence for each, _ in scenarios):
        raise UsageError(_NO_DATA)
    slopes = [each.changes.slopes(output) for each, _ in scenarios]
    both = input_error.combined(slopes, [weight for _, weight in scenarios])
    return input_error.parts_of(both, scenarios[0][0].runs.sampling.group_size)


def with_input_error(
    scenarios: Weighted, output: str, estimate: Estimate, included: bool
) -> Estimate:
    """If it is not to be `included`, the estimate gets a note where that misleads."""
    if not included:
        suits = all(each.runs.kinds and not each.changes.refusal for each, _ in scenarios)
        has_data = suits and any(each.changes.evidence for each, _ in scenarios)
        return (
            input_error.with_note(estimate, input_parts(scenarios, output))
            if has_data
            else estimate
        )
    parts = input_parts(scenarios, output)
    relative = max(each.changes.relative_error(output) for each, _ in scenarios)
    doubts = [text for each, _ in scenarios for text in each.changes.on_overload()]
    return input_error.widened(estimate, parts, relative, doubts)


def _check(scenarios: Weighted, output: str) -> None:
    for each, _ in scenarios:
        each.measures[output]  # which says if there is no such thing
        if refusal := each.changes.refusal or each.refusal(output, "auto"):
            raise UsageError(refusal)


def _drawn(estimator: Estimator) -> list[str]:
    records = estimator.changes.runs.records
    return [name for name in estimator.runs.sources if any(e.draws.get(name) for e in records)]


def _derivative(
    terms: list[tuple[Changes, Way, float]],
    output: str,
    how: How,
    confidence: float,
    options: ExecutionOptions,
) -> Estimate:
    """Of the weighted sum of the `terms`."""
    parts = [(each.derivatives(output, way, how, options), weight) for each, way, weight in terms]
    runs = terms[0][0].runs
    found = _estimate(parts, runs.sampling.group_size, confidence)
    # In a day, a score's noise comes mostly from rare runs, so the usual ones understate it.
    is_rough = found.method == "score" and found.std_error > _ROUGH * abs(found.mean)
    if not is_rough or runs.screened.seeks_long_run:
        return found
    can_pair = all(way.direction.can_pair and way.direction.value for _, way, _ in terms)
    if can_pair and how == "auto" and runs.to_run_again():
        return _derivative(terms, output, "paired", confidence, options)
    remedy = 'With the model at hand, use method="paired".' if can_pair else "Make more runs."
    text = f"{_SHORT_RUNS} {remedy}"
    return replace(found, warnings=(Caution(text, Cause.SHORT, "rough score"),))


def _estimate(
    parts: list[tuple[Derivatives, float]], group_size: int, confidence: float
) -> Estimate:
    values = np.sum([each.values * weight for each, weight in parts], axis=0)
    estimate = t_interval(values, group_size=group_size, confidence=confidence)
    plains = [each.plain * weight for each, weight in parts if each.plain is not None]
    is_scored, ratio = len(plains) == len(parts), np.nan
    if is_scored and estimate.std_error:
        ratio = np.sum(plains, axis=0).var(ddof=1) / len(values) / estimate.std_error**2
    return replace(
        estimate,
        method="score" if is_scored else "paired",
        variance_ratio=float(ratio),
        skewness=of_the_mean(group_means(values, group_size)) if estimate.std_error else 0,
    )
