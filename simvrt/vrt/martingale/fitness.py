"""Whether the runs' draws are fit to build control variates on, judged without the outputs."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simvrt.arrays import two_digits
from simvrt.cautions import Cause, Caution
from simvrt.recording.names import Control
from simvrt.recording.record import Record
from simvrt.vrt.draws import source_tables
from simvrt.vrt.martingale import constants
from simvrt.vrt.methods import Method

_MOST_RUNS_ADVISED = 10_000
_DOUBT = "If the output depends on them, its interval may cover less often than stated."


class Unfit(NamedTuple):
    """A reason to do without some controls. The `warning` goes with each of these `methods`."""

    warning: Caution
    source: str | None  # whose controls it costs; None for all
    keeps_first: bool = False  # whether those of the source's value itself still serve
    methods: tuple[Method, ...] = ("auto", "martingale")

    def drops(self, control: Control) -> bool:
        return control.source == self.source and (not self.keeps_first or control.score == 1)


def unfit_for_controls(records: Sequence[Record]) -> list[Unfit]:
    return [*_unfit_sources(records), *_uneven_lengths(records)]


def _unfit_sources(records: Sequence[Record]) -> Iterator[Unfit]:
    for name, source in source_tables(records).items():
        totals, draws, wanted = source.totals, source.draws, source.draws_to_trust
        if 0 < draws.sum() < constants.FEWEST_DRAWS and not draws.all():
            yield _rare(name, draws.sum())
        elif 0 < draws.sum() < wanted:
            yield _unseen_tails(name, draws.sum(), len(records) * wanted / draws.sum())
        elif abs(totals.sum()) > constants.WRONG_MEAN_ERRORS * math.sqrt(draws.sum()):
            yield _wrong_mean(name, totals.sum())


def _uneven_lengths(records: Sequence[Record]) -> Iterator[Unfit]:
    lengths = np.array([sum(record.draws.values()) for record in records])
    if lengths.std() <= constants.UNEVEN_LENGTHS * lengths.mean():
        return
    cause = "The runs differ widely in length"
    rest = "so a few long ones weigh most, and the interval may be too narrow. Make more runs."
    text = f"{cause}, from {lengths.min()} to {lengths.max()} draws, {rest}"
    warning = Caution(text, Cause.SHORT, "lengths", f"{cause}, {rest}")
    if len(records) < constants.RUNS_FOR_ANY_LENGTHS:
        yield Unfit(warning, None)
    else:
        yield Unfit(warning, None, methods=("martingale",))


def _unseen_tails(source: str, draws: float, runs_needed: float) -> Unfit:
    cause = f"Source {source!r} has extremes too rare for"
    remedy = general = (
        "Make far more runs; or if reality has a limit, cut the tail with sv.Truncated."
    )
    if runs_needed < _MOST_RUNS_ADVISED:
        general = "Make more or longer runs."
        remedy = f"About {two_digits(1.1 * runs_needed):,.0f} runs of this length would do."
    text = f"{cause} its {draws:,.0f} draws to show. {_DOUBT} {remedy}"
    warning = Caution(text, Cause.RARE, source, f"{cause} these runs to show. {_DOUBT} {general}")
    return Unfit(warning, source, keeps_first=True)


def _rare(source: str, draws: float) -> Unfit:
    cause, rest = f"Source {source!r} is rare", f"{_DOUBT} Make more or longer runs."
    text = f"{cause}: {draws:.0f} draws in all, and none in some runs. {rest}"
    return Unfit(
        Caution(text, Cause.RARE, source, f"{cause}: some runs have no draws. {rest}"), source
    )


def _wrong_mean(source: str, total: float) -> Unfit:
    text = (
        f"The draws of {source!r} lie too far {'above' if total > 0 else 'below'} the mean of its "
        "distribution for chance. That would bias any control variate, so the default leaves out "
        "those that rest on it. "
        "If the distribution is your own, check its `mean` and `variance`."
    )
    return Unfit(
        Caution(text, Cause.BIAS, source), source, methods=("auto", "martingale", "cv", "ps")
    )
