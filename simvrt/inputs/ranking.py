"""`sv.fit`: ranks candidate distributions, and tests each in a way that allows for its fitting."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simvrt.analysis import von_neumann
from simvrt.arrays import Floats
from simvrt.display.table import ShownAsTable, Table, number
from simvrt.errors import UsageError, whole
from simvrt.inputs.plots import plot_fit
from simvrt.inputs.sample import Sample, as_sample
from simvrt.streams import Distribution, Mixture
from simvrt.streams.distribution import Evidence, rest_on

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REJECTED = 0.05  # a p-value up to this brings a warning
_CORRELATED = 3.3  # von Neumann's z, which independent values pass once in 1,000 samples
_JUST_BELOW_ZERO = -1e-300  # so that a count's chance of 0 is not taken for a negative value's
_NEVER = 1e-9  # a probability so small that no study would meet it
_MOST_UNSEEN = 0.05  # of a fit, beyond the end of censored data; more brings a warning
_AS_GOOD = 4  # in AIC; the data do not rule out a candidate that is so near the best


class Candidate(NamedTuple):
    """One family of distributions as `sv.fit` fitted it, and how well it fits.

    Attributes
    ----------
    distribution : Distribution
        The fitted distribution, ready for `sim.source`.
    code : str
        The Python code that makes it, to paste into a model.
    aic : float
        Akaike's information criterion, which is lower for a better fit. See `fit`.
    statistic : float
        Anderson and Darling's measure of the distance between the data and the distribution.
    p_value : float
        The chance of so large a distance, if the data did come from this family. A small value
        speaks against the family. It is NaN without resamples.
    frozen : scipy.stats frozen distribution
        The same distribution as scipy's.

    Examples
    --------
    >>> import simvrt as sv
    >>> minutes = [0.4, 2.9, 1.1, 0.2, 5.3, 1.8, 0.7, 3.4, 1.5, 2.7]
    >>> candidate = sv.fit(minutes, "exponential", resamples=19).candidates["exponential"]
    >>> candidate.code, candidate.p_value > 0.05
    ('sv.Exponential(mean=2)', True)
    """

    distribution: Distribution
    code: str
    aic: float
    statistic: float
    p_value: float
    frozen: Any


class Fit(ShownAsTable, Distribution):
    """The distribution that fits some data best, with all the candidates that were tried.

    `sv.fit` returns one. It is itself a distribution, the same as `best`, so you can give it to
    `sim.source`. It prints as a table of the candidates.

    Attributes
    ----------
    best : Distribution
        The fitted distribution with the lowest AIC, the criterion that `fit` ranks by.
    name : str
        The name of its family.
    candidates : dict
        Maps the name of each family that was fitted to its `Candidate`, the best first.
    data : numpy.ndarray or scipy.stats.CensoredData
        The values that were fitted.
    notes : list of str
        What was not tried and why, and how the data were taken.
    warnings : tuple of str
        They say if even the best is rejected, if it can be negative though the data are not, if
        the data are tied or correlated, and if censoring hides much of the tail.

    Examples
    --------
    >>> import simvrt as sv
    >>> minutes = [0.4, 2.9, 1.1, 0.2, 5.3, 1.8, 0.7, 3.4, 1.5, 2.7]
    >>> fitted = sv.fit(minutes, ["normal", "exponential"], resamples=0)
    >>> list(fitted.candidates), round(fitted.mean, 2)
    (['exponential', 'normal'], 2.0)
    """

    def __init__(
        self, data: Any, sample: Sample, candidates: dict[str, Candidate], notes: list[str]
    ) -> None:
        self.data, self.candidates, self.notes = data, candidates, notes
        self._sample = sample
        # A censored value tells less than an exact one. It is counted as half.
        evidence = Evidence.of(sample.rough, (sample.size + int(sample.exact.sum())) // 2)
        for each in candidates.values():
            rest_on(each.distribution, evidence)
        self.name, first = next(iter(candidates.items()))
        self.best = first.distribution
        super().__init__(best=self.best)
        self.mean = self.best.mean
        self.variance = self.best.variance
        self.discrete = self.best.discrete
        self.warnings = tuple(self._warnings(first))

    @property
    def plain(self) -> Distribution:
        return self.best

    def _ppf(self, u: Floats) -> Any:
        return self.best.ppf(u)

    def _cdf(self, x: Floats) -> Any:
        return self.best.cdf(x)

    def table(self) -> Table:
        least = self.candidates[self.name].aic
        rows = [
            [
                each.code,
                number(each.aic - least, ".1f"),
                number(each.statistic, ".2f"),
                number(each.p_value, ".3f"),
            ]
            for each in self.candidates.values()
        ]
        notes = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        header = ["distribution", "AIC over the best", "Anderson-Darling", "p"]
        return Table(self._sample.describe(), header, rows, "<>>>", notes)

    def plot(self) -> "Figure":
        """Plots the best three candidates against the data.

        The left panel has their densities over the data's histogram. The right one is a Q-Q plot:
        the data's quantiles against each candidate's, which lie along the diagonal for a good fit.

        For censored data, the left panel has the share above each value instead, with Kaplan and
        Meier's estimate of it, or Turnbull's if values are left- or interval-censored. A continuous
        zero-inflated fit is shown without its zeros.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import simvrt as sv
        >>> minutes = [0.4, 2.9, 1.1, 0.2, 5.3, 1.8, 0.7, 3.4, 1.5, 2.7]
        >>> figure = sv.fit(minutes, ["exponential", "gamma"], resamples=0).plot()
        >>> [ax.get_ylabel() for ax in figure.axes]
        ['density', 'quantile of the data']
        """
        laws = {name: each.distribution for name, each in self.candidates.items()}
        return plot_fit(self._sample, laws)

    def _warnings(self, best: Candidate) -> Iterator[str]:
        sample = self._sample
        if best.p_value <= _REJECTED:
            rejected = f"Even the best is rejected (p = {best.p_value:.3f}). Look at the plot"
            remedy = "; if the gap matters, use sv.Empirical or sv.Interpolated."
            yield rejected + ("." if sample.censored else remedy)
        x = sample.high[sample.exact]
        measured = x[x != 0] if isinstance(self.best, Mixture) else x
        if not self.discrete and len(np.unique(measured)) < len(measured) / 2:
            yield "Many values are tied, as rounding makes them, which lowers the p-values."
        share = float(self.cdf(_JUST_BELOW_ZERO)) if sample.rough.min() >= 0 else 0
        if share > _NEVER:
            yield (
                f"The best is negative with probability {share:.1g}. For a duration, use "
                "sv.Truncated(..., low=0)."
            )
        if sample.censored:  # which has lost the values' order
            yield from self._unseen_tail()
            return
        is_sorted = (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all()
        if not is_sorted and abs(von_neumann(x).z) > _CORRELATED:
            yield (
                "Successive values are correlated, which independent draws from a fit will not be."
            )

    def _unseen_tail(self) -> Iterator[str]:
        end = self._sample.rough.max()
        share = 1 - float(self.cdf(end))
        if share <= _MOST_UNSEEN or np.isfinite(self._sample.high).all():
            return
        limit = self.candidates[self.name].aic + _AS_GOOD
        means = [each.distribution.mean for each in self.candidates.values() if each.aic < limit]
        rivals = (
            f" Those that fit about as well have means from {min(means):.3g} to {max(means):.3g}."
        )
        yield (
            f"{share:.0%} of the best lies beyond {end:.5g}, where the data end. That tail, and so "
            f"the mean, rests on the choice of family.{rivals if len(means) > 1 else ''}"
        )


def fit(
    data: Any,
    candidates: str | Iterable[str] | None = None,
    *,
    resamples: int = 199,
    seed: int = 1,
) -> Fit:
    """Fits several families of distributions to data, ranks them, and tests each.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        At least 8 observed values, as plain numbers that are not all the same. Give `CensoredData`
        if some are only known to lie above a bound, below one, or between two.
    candidates : str or list of str, optional
        The families to try, all continuous or all discrete. The continuous ones are "exponential",
        "gamma", "lognormal", "weibull", "normal", "uniform", "triangular" and "beta". The discrete
        ones are "poisson", "geometric", "negative_binomial" and "binomial". Left out, whole numbers
        from 0 with up to 30 different values are taken as counts, and anything else as continuous.

        Put "shifted_" before one of the first four for a least value other than 0, and
        "zero_inflated_" before any continuous one for a share of exact zeros. "poisson" and
        "negative_binomial" take either. Left out, these are shown if the data clearly call for
        them.
    resamples : int, default 199
        The number of artificial samples behind each p-value. With 0, the p-values are left out.
    seed : int, default 1
        Fixes the random numbers of the tests.

    Returns
    -------
    Fit
        The best distribution, ready for `sim.source`. Print it for the ranking.

    Raises
    ------
    UsageError
        If the data cannot be used, or no candidate can be fitted to them.

    Notes
    -----
    Each family is fitted by maximum likelihood. They are ranked by Akaike's information criterion,
    AIC = 2 k − 2 ln L, for k fitted parameters and a likelihood L. The lowest is the best.

    The test is by Anderson and Darling's statistic, a distance between the data and the fit that
    gives weight to the tails. Each resample is drawn from the fit and then fitted again, so that
    the p-value allows for the parameters having been estimated. If b of the B resamples are at
    least as far from their fits as the data are, the p-value is (b + 1) / (B + 1). The tests use
    at most 2,000 of the values. A censored value is first drawn from the fit, between its bounds,
    so the test notices a poor fit less often.

    With a shift, the likelihood can grow without limit as the shift nears the least value. So it is
    multiplied by d / (d + g) for each value there, where d is the distance between the two, and g
    the gap to the next larger value. The AIC is without that factor. Data above 0 get no shift
    below 0. Unless it is named, a shifted family or a zero-inflated count is shown only if its AIC
    is 4 lower than that of every plain family.

    References
    ----------
    Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on
    Automatic Control 19(6), 716-723.

    Stute, W., González Manteiga, W. and Presedo Quindimil, M. (1993). Bootstrap based
    goodness-of-fit-tests. Metrika 40(1), 243-256.

    Examples
    --------
    >>> import simvrt as sv
    >>> import numpy as np
    >>> minutes = np.random.default_rng(1).gamma(shape=3, scale=4, size=200)
    >>> fitted = sv.fit(minutes, ["exponential", "gamma", "normal"], resamples=19)
    >>> fitted.name
    'gamma'
    >>> [name for name, each in fitted.candidates.items() if each.p_value > 0.05]
    ['gamma']

    If the records end at 15 minutes, the longer times are censored:

    >>> from scipy.stats import CensoredData
    >>> seen = CensoredData.right_censored(np.minimum(minutes, 15), minutes > 15)
    >>> round(sv.fit(seen, "gamma", resamples=0).mean), round(minutes.mean())
    (12, 12)
    """
    # These import scipy.stats, which is too slow to import with simvrt.
    from simvrt.inputs.goodness import MOST_TESTED
    from simvrt.inputs.trials import tested_families

    sample, resamples = as_sample(data), whole("resamples", resamples, 0)
    tested, notes = tested_families(sample, candidates, resamples, seed)
    if not tested:
        raise UsageError(f"No candidate could be fitted. {' '.join(notes)}")
    found = {name: Candidate(*fields) for name, fields in tested.items()}
    found = dict(sorted(found.items(), key=lambda item: item[1].aic))
    if candidates is None:
        notes += _advice(sample, next(iter(found.values())).distribution)
    if sample.censored:
        notes.append(
            "The tests fill in censored values from each fit, so they can miss a poor one."
        )
    if resamples and sample.size > MOST_TESTED:
        notes.append(f"The tests use {MOST_TESTED:,} of the values, chosen at random.")
    return Fit(data if sample.censored else sample.high, sample, found, notes)


def _advice(sample: Sample, best: Distribution) -> Iterator[str]:
    x, zeros = sample.rough, np.count_nonzero(sample.zeros)
    if best.discrete:
        yield "These were taken as counts. For rounded times, name candidates, such as gamma."
        return
    if x.min() >= 0 and not (x % 1).any():
        counts = "For counts, name candidates, such as poisson."
        if sample.censored:
            counts = "Censored counts cannot be fitted."
        yield f"These were taken as rounded measures. {counts}"
    if isinstance(best, Mixture):
        yield (
            f"{zeros:,} of the values are 0, which is more than rounding explains. So families "
            "were also fitted to the other values alone."
        )
    elif zeros and x.min() == 0:
        yield (
            f"{zeros:,} of the values are 0. If rounding made them so, put half the unit in their "
            "place, and more families can be tried. If not, name candidates such as "
            "zero_inflated_gamma."
        )
