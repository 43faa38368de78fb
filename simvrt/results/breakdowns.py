"""The methods of `Results` that look beyond an output's mean."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from simvrt.analysis import Estimate
from simvrt.cautions import as_plain
from simvrt.errors import probability
from simvrt.results.histogram import Histogram, histogram
from simvrt.results.over_time import OverTime, over_time
from simvrt.results.replay import Replay
from simvrt.results.replaying import MOST_EVENTS, replay_among
from simvrt.results.variance_shares import VarianceShares
from simvrt.vrt.estimator import Estimator
from simvrt.vrt.methods import Method
from simvrt.vrt.names import name_of, ratio_of
from simvrt.vrt.shares import variance_shares


class Breakdowns:
    _estimator: Estimator

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that concern every output."""
        return as_plain(self._estimator.doubts.on_every_output)

    def variance_shares(self, output: str) -> VarianceShares:
        """Says how much of an output's variance between runs comes from each source.

        Parameters
        ----------
        output : str
            The output.

        Returns
        -------
        VarianceShares
            Maps each source to its share, and has the share that is left `unexplained`.

        Raises
        ------
        UsageError
            If there are fewer than 3 groups of runs, or the output is the same in all of them.

        Notes
        -----
        The martingale method estimates the part of each run's output that is noise from each
        source. Those parts are uncorrelated, so their variances add up. The unexplained share is
        the variance of the corrected runs over that of the runs.

        Examples
        --------
        How busy a server is depends as much on the arrivals as on the services:

        >>> import simvrt as sv
        >>> study = {"until": 200, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> shares = results.variance_shares("server.utilization")
        >>> round(shares["arrivals"], 1), round(shares["service"], 1)
        (0.5, 0.5)
        """
        shares, unexplained = variance_shares(self._estimator, output)
        return VarianceShares(output, unexplained, shares, self._estimator.runs.replications)

    def quantile(
        self,
        tally: str,
        q: float,
        method: Method = "auto",
        confidence: float = 0.95,
        **options: Any,
    ) -> Estimate:
        """Estimates a quantile of all the observations of all runs together.

        The 0.9-quantile, or 90th percentile, of the wait is the time within which 90% of all
        customers are served. An output such as `wait.p90` is something else: the mean of each
        run's own percentile.

        Parameters
        ----------
        tally : str
            Any tally, a class of one, or a resource's wait. It may also be a level, a resource's
            `name.queue_length`, or `name.present`, the number who wait or are in service there.
            Their values are weighed by the time for which they held.
        q : float
            The share of the observations at or below the quantile, strictly between 0 and 1.
        method, confidence
            As in `estimate`.
        **options
            `controls`, `variate`, `strata` and `boundaries`, as in `estimate`.

        Returns
        -------
        Estimate
            Its `mean` is the quantile. It warns if too few values lie beyond it.

        Notes
        -----
        The share of observations below a given value has an interval, as any mean does. The
        quantiles at the ends of that interval bound the one that was asked for (Woodruff, 1952).

        Where an output's name is wanted, as in a comparison or a precision, this estimate is called
        "quantile(wait, 0.9)".

        If the warm-up was chosen or changed after the runs, the first call makes them again.

        References
        ----------
        Woodruff, R. S. (1952). Confidence intervals for medians and other position measures.
        Journal of the American Statistical Association 47(260), 635–646.

        Examples
        --------
        Here the time in the system is exponential with the rate 5, so its 90th percentile is
        ln(10) / 5, or about 0.46:

        >>> import simvrt as sv
        >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> results.quantile("time_in_system", 0.9, "plain").covers(0.46)
        True
        """
        name = name_of("quantile", tally, probability("A quantile", q))
        return self._estimator.estimate(name, method, confidence, **options)

    def histogram(
        self,
        tally: str,
        bins: int | ArrayLike | None = None,
        method: Method = "auto",
        confidence: float = 0.95,
    ) -> Histogram:
        """Estimates the share of all observations that falls in each of a row of bins.

        Parameters
        ----------
        tally : str
            As in `quantile`.
        bins : int or list of float, optional
            The bins' edges, in rising order; the first and the last may be infinite. Or about how
            many bins to make at most, of a round width. Left out, that is 25.
        method, confidence
            As in `estimate`.

        Returns
        -------
        Histogram
            Print it, or call its `plot` or `frame`.

        Notes
        -----
        Where an output's name is wanted, one bin's share is called "share(wait, 10, 20)".

        Examples
        --------
        The server of this queue is idle for half the time:

        >>> import simvrt as sv
        >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> present = results.histogram("server.present", method="plain")
        >>> present.edges[:3].tolist(), present.shares[0].covers(0.5)
        ([0.0, 1.0, 2.0], True)
        """
        estimate = partial(self._estimator.estimate, method=method, confidence=confidence)
        return histogram(self._estimator.measures.values_of(tally), bins, estimate, self.warnings)

    def ratio(
        self,
        numerator: str,
        denominator: str,
        method: Method = "auto",
        confidence: float = 0.95,
        **options: Any,
    ) -> Estimate:
        """Estimates one output's mean divided by another's, such as the cost per customer.

        That is not the mean of each run's own ratio, in which a quiet day would count as much as a
        busy one.

        Parameters
        ----------
        numerator, denominator : str
            Two of `outputs`. The denominator may be 0 in some runs, but its mean must not be.
        method, confidence
            As in `estimate`.
        **options
            `controls`, `variate`, `strata` and `boundaries`, as in `estimate`.

        Returns
        -------
        Estimate

        Notes
        -----
        With R the ratio of the two means, a run that gave a and b counts as
        R + (a − R·b) / mean(b). Those values have the mean R, and their spread gives its interval.

        Where an output's name is wanted, this estimate is called "ratio(cost, served)".

        References
        ----------
        Cochran, W. G. (1977). Sampling Techniques, 3rd edition, chapter 6. Wiley.

        Examples
        --------
        By Little's law, the queue's length divided by the wait is the rate of arrivals:

        >>> import simvrt as sv
        >>> study = {"until": 25, "warmup": 5, "seed": 1, "params": {"arrival_rate": 5}}
        >>> results = sv.run(sv.models.mm1, replications=10, **study)
        >>> results.ratio("server.queue_length", "server.wait", "plain").covers(5)
        True
        """
        name = ratio_of(numerator, denominator)
        return self._estimator.estimate(name, method, confidence, **options)

    def replay(
        self, run: int = 0, *, between: tuple[float, float] | None = None, limit: int = MOST_EVENTS
    ) -> Replay:
        """Repeats one of these runs, and logs all that happens in it.

        It is `sv.replay` with this study's arguments, and so serves a comparison's scenario too.

        Parameters
        ----------
        run : int, default 0
            Which run, counted from 0.
        between, limit
            As in `sv.replay`.

        Returns
        -------
        Replay

        Raises
        ------
        UsageError
            If the results were loaded from a store, which holds no model; or if the run comes out
            otherwise, because the model has changed or depends on more than its seed.

        Examples
        --------
        >>> import simvrt as sv
        >>> results = sv.run(sv.models.mm1, replications=5, until=10, seed=1)
        >>> worst = results.replay(results.values("server.wait").argmax())
        >>> print(worst.outputs["server.wait"] == results.values("server.wait").max())
        True
        """
        return replay_among(self._estimator.runs, run, between, limit)

    def over_time(self, output: str, method: Method = "auto", confidence: float = 0.95) -> OverTime:
        """Estimates an output in each period of the clock, such as in each hour of the day.

        The runs must have been made with `period=`. If the model has a cycle, the same period of
        every cycle is taken together. The warm-up is left out.

        Parameters
        ----------
        output : str
            A tally, a threshold's share, a level, a counter or a resource's output, or a class of
            one. A tally's observation counts in the period in which it was recorded. A counter
            gives its total in one period, or with `per_time` its rate. It may also be a name such
            as "ratio(lost, calls)".
        method, confidence
            As in `estimate`.

        Returns
        -------
        OverTime
            Maps each period's start to its estimate. Print it, or call its `plot` or `frame`.

        Notes
        -----
        A period's mean is that of all runs' observations in it, so a run may have none there.

        Where an output's name is wanted, one period's mean is called "period(wait, 600)".

        Examples
        --------
        A shop is twice as busy in the afternoon:

        >>> import simvrt as sv
        >>> def shop(sim):
        ...     gap = sim.arrivals("door", sv.Schedule([2, 4], step=12, cycle=True))
        ...     def door():
        ...         while True:
        ...             yield sim.env.timeout(gap())
        ...             sim.counter("customers", per_time=True).add()
        ...     sim.env.process(door())
        >>> results = sv.run(shop, replications=5, until=48, period=12, seed=1)
        >>> by_half_day = results.over_time("customers", "plain")
        >>> {start: round(each.mean) for start, each in by_half_day.items()}
        {0.0: 2, 12.0: 4}
        """
        measures = self._estimator.measures
        estimate = partial(self._estimator.estimate, method=method, confidence=confidence)
        periods = [measures.periods_of(output)]
        return over_time(periods, output, output, measures.fault, estimate, self.warnings)
