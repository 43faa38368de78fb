"""What `sv.advise` returns."""

from dataclasses import dataclass, field

from simvrt.analysis import Estimate
from simvrt.display.table import Cell, ShownAsTable, Table, number
from simvrt.results.precision import Precision
from simvrt.results.summary import ratio_cell
from simvrt.results.variance_shares import VarianceShares
from simvrt.streams import Sampling
from simvrt.vrt.methods import Method

_SOURCES_NAMED = 4


@dataclass(frozen=True)
class Technique:
    """A sampling together with a method of estimation, and how well it did in the pilot runs.

    Its ratios compare it with the baseline, which is the plain mean of independent runs.

    Attributes
    ----------
    sampling : Sampling
        What to give to `run`.
    method : str
        What to give to `Results.estimate`.
    name : str
        The sampling and the method, as text.
    estimate : Estimate
        What it gave on the pilot runs.
    variance_ratio : float
        The baseline's variance divided by its own, for equally many runs. Above 1, it gains.
    ratio_low, ratio_high : float
        The ends of a 95% interval for that ratio. They come from the F distribution, so they are
        too close together for a strongly skewed output.
    ratio_per_second : float
        The variance ratio at equal computing time, with the time for any fitting included.
    runs_needed : float
        About how many runs it needs for the precision that was asked for.
    verdict : str
        "better" if the ratio's interval lies above 1, "worse" if it lies below, and else "cannot
        be told from plain". The baseline's own is "baseline".

    Examples
    --------
    >>> import simvrt as sv
    >>> def order(sim):
    ...     days = sim.source("delivery", sv.Triangular(low=1, mode=2, high=4))
    ...     sim.tally("days").record(days())
    >>> baseline = sv.advise(order, replications=10, samplings=[], seed=1).techniques[0]
    >>> baseline.name, baseline.variance_ratio, baseline.verdict
    ('Independent() plain', 1.0, 'baseline')
    """

    sampling: Sampling
    method: Method
    estimate: Estimate  # from the pilot
    variance_ratio: float
    ratio_low: float  # with `ratio_high`, a 95% interval
    ratio_high: float
    ratio_per_second: float  # the variance ratio at equal computing time, fitting included
    runs_needed: float

    @property
    def name(self) -> str:
        return f"{self.sampling!r} {self.method}"

    @property
    def verdict(self) -> str:
        if self.ratio_low == self.ratio_high:
            return "baseline"
        if self.ratio_low > 1:
            return "better"
        return "worse" if self.ratio_high < 1 else "cannot be told from plain"


@dataclass(frozen=True, repr=False)
class Advice(ShownAsTable):
    """The techniques that `sv.advise` tried, and the one that it recommends.

    Attributes
    ----------
    model : str
        The model's name.
    output : str
        The output that the techniques were judged by.
    seed : int
        The seed from which the pilots' own seeds were derived.
    replications : int
        The number of pilot runs under each sampling.
    precision : Precision
        The half-width that each technique's `runs_needed` is for.
    techniques : tuple of Technique
        All that were tried. The first is the baseline, the plain mean of independent runs.
    recommended : Technique
        The one that is surest to gain: its variance ratio per second of computing has the highest
        lower limit. As it rests on timings, it can differ between two calls with one seed.
    shares : VarianceShares or None
        Each source's share of the output's variance, in the pilot of independent runs.
    hints : tuple of str
        If the default method gains less than 5 times, the changes to the model or to the study
        that should raise its gain.
    warnings : tuple of str
        The warnings on the recommended technique's estimate.

    Examples
    --------
    To follow the advice, give its sampling to `run` and its method to `estimate`:

    >>> import simvrt as sv
    >>> def order(sim):
    ...     days = sim.source("delivery", sv.Triangular(low=1, mode=2, high=4))
    ...     sim.tally("days").record(days())
    >>> best = sv.advise(order, replications=12, samplings=[sv.Antithetic()], seed=1).recommended
    >>> results = sv.run(order, replications=20, sampling=best.sampling, seed=1)
    >>> round(results.estimate("days", best.method).mean)
    2
    """

    model: str
    output: str
    seed: int
    replications: int
    precision: Precision
    techniques: tuple[Technique, ...]
    shares: VarianceShares | None = field(default=None, compare=False)
    hints: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.recommended.estimate.warnings

    @property
    def recommended(self) -> Technique:
        """The one surest to gain: the highest lower limit of the ratio per second."""
        return max(self.techniques, key=_lower_limit_per_second)

    def table(self) -> Table:
        header = [
            "sampling",
            "method",
            Cell("variance ratio", "variance_ratio"),
            Cell("95% from", "ratio_low"),
            Cell("to", "ratio_high"),
            Cell("per second", "ratio_per_second"),
            Cell(f"runs for {self.precision}", "runs_needed"),
            "verdict",
        ]
        rows = [
            [
                repr(each.sampling),
                each.method,
                ratio_cell(each.variance_ratio),
                *_limits(each),
                ratio_cell(each.ratio_per_second),
                number(each.runs_needed, ",.0f"),
                each.verdict,
            ]
            for each in self.techniques
        ]
        best = self.recommended
        notes = [
            f"Recommended: sampling=sv.{best.sampling!r} with method={best.method!r}, "
            f"about {best.runs_needed:,.0f} runs.",
            *(f"Warning: {warning}" for warning in self.warnings),
            *_on_shares(self.shares),
            *(f"To gain more: {hint}" for hint in self.hints),
        ]
        title = (
            f"{self.model}, {self.output}: {self.replications} pilot runs per sampling, "
            f"seed {self.seed}"
        )
        return Table(title, header, rows, "<<>>>>><", notes, keys=2)


def _on_shares(shares: VarianceShares | None) -> list[str]:
    if shares is None or shares.unexplained == 1:
        return []
    largest = [f"{name} {share:.0%}" for name, share in list(shares.items())[:_SOURCES_NAMED]]
    return [f"Shares of the variance: {', '.join(largest)}; unexplained {shares.unexplained:.0%}."]


def _lower_limit_per_second(technique: Technique) -> float:
    return technique.ratio_per_second * technique.ratio_low / technique.variance_ratio


def _limits(technique: Technique) -> list[Cell]:
    if technique.verdict == "baseline":
        return [Cell(), Cell()]
    return [ratio_cell(technique.ratio_low), ratio_cell(technique.ratio_high)]
