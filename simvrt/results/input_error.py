"""How far an output can be trusted, given the data behind its inputs."""

import math
from collections.abc import Iterator, Mapping, Sequence

from scipy import optimize

from simvrt.analysis.estimate import Estimate, warnings_of
from simvrt.arrays import two_digits
from simvrt.display.table import ShownAsTable, Table, number
from simvrt.errors import UsageError, positive
from simvrt.results.summary import looked_up
from simvrt.vrt.changes.input_error import Part, error_of, widened


class InputError(ShownAsTable, Mapping[str, float]):
    """Each input's share of the variance of an estimate, with the largest first.

    `Results.input_error` and `Comparison.input_error` make it. Sources that were fitted to the same
    data err together, and count as one input.

    Attributes
    ----------
    output : str
        What is estimated.
    estimate : Estimate
        With an interval that includes the error of the inputs.
    simulation : float
        The share of the variance that is the runs' own noise. More runs lower only that.
    observations : dict of str to int
        The number behind each input.

    Examples
    --------
    >>> import simvrt as sv
    >>> def day(sim):
    ...     minutes = sim.source("job", sv.Empirical(data=[3, 5, 6, 10] * 25))
    ...     return {"work": minutes.take(40).sum()}
    >>> found = sv.run(day, replications=200, seed=1).input_error("work")
    >>> found["job"] > 0.9, found.observations
    (True, {'job': 100})
    """

    def __init__(
        self,
        output: str,
        alone: Estimate,
        estimate: Estimate,
        parts: Sequence[Part],
        relative: float,
    ) -> None:
        self.output, self.estimate = output, estimate
        self._alone, self._parts, self._relative = alone, parts, relative
        total = estimate.std_error**2 or 1
        self._shares = {each.name: each.variance / total for each in parts}
        self.simulation = alone.std_error**2 / total
        self.observations = {each.name: each.size for each in parts}

    def __getitem__(self, name: str) -> float:
        return looked_up("input", name, self._shares)

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def data_for(
        self, relative: float | None = None, *, absolute: float | None = None
    ) -> dict[str, int]:
        """Gives the fewest observations in all that would narrow the interval to a wanted width.

        Parameters
        ----------
        relative : float, optional
            The wanted half-width as a share of the mean, such as 0.1.
        absolute : float, optional
            Or that half-width in the output's units.

        Returns
        -------
        dict of str to int
            For each input, the number that it needs, those that it has included.

        Raises
        ------
        UsageError
            If the runs' own noise is wider than that.

        Notes
        -----
        An input's variance falls as 1 / n. Their sum is least when each n is in proportion to the
        standard error that one observation would leave.
        """
        if (relative is None) == (absolute is None):
            raise UsageError("Give the wanted half-width in one way: as `relative` or `absolute`.")
        wanted = positive("The wanted half-width", relative or absolute)
        wanted *= 1 if relative is None else abs(self.estimate.mean)
        if self._alone.half_width >= wanted:
            raise UsageError(
                f"The runs' own noise gives a half-width of {self._alone.half_width:.2g}, so no "
                f"data can bring it to {wanted:.2g}. Make more or longer runs first."
            )
        if self.estimate.half_width <= wanted:
            return dict(self.observations)
        least = min(each.size / _spread(each) for each in self._parts if each.variance)
        ends = math.log(least), math.log(least) + 60
        rate = optimize.brentq(lambda x: self._half_width(math.exp(x)) - wanted, *ends)
        return {each.name: math.ceil(each.size) for each in self._with_rate(math.exp(rate))}

    def table(self) -> Table:
        rows = [
            [
                each.name,
                number(each.size, ","),
                number(each.variance**0.5, ".2g"),
                number(self[each.name], ".1%"),
            ]
            for each in self._parts
        ]
        rows.append(
            [
                "(the simulation)",
                "",
                number(self._alone.std_error, ".2g"),
                number(self.simulation, ".1%"),
            ]
        )
        level = f"{100 * self.estimate.confidence:.4g}%"
        both = [" ± ".join(each.rounded()) for each in (self.estimate, self._alone)]
        lead = f"With the error of its inputs it is {both[0]} ({level}). Without, it is {both[1]}."
        notes = [*(f"Warning: {each}" for each in warnings_of(self.estimate)), *self._advice()]
        header = ["from", "observations", "standard error", "share of the variance"]
        return Table(f"How far the data fix {self.output}", header, rows, "<>>>", notes, [lead])

    def _advice(self) -> Iterator[str]:
        half = self.estimate.half_width / 2
        if half <= self._alone.half_width or self.simulation > 0.5:
            yield "More runs would narrow the interval sooner than more data would."
            return
        needed = self.data_for(absolute=half)
        more = [
            f"{two_digits(n):,.0f} of {name}"
            for name, n in needed.items()
            if n > self.observations[name]
        ]
        best = max(self._parts, key=lambda each: each.variance / each.size).name
        yield (
            f"One more observation is worth most on {best}. To halve the interval, have about "
            f"{' and '.join(more)} in all."
        )

    def _with_rate(self, rate: float) -> list[Part]:
        """With so many observations for each unit of spread, and no fewer than now."""
        sizes = (max(rate * _spread(each), each.size) for each in self._parts)
        return [
            each._replace(size=size, variance=each.variance * each.size / size, noise=0)  # type: ignore[arg-type]
            for each, size in zip(self._parts, sizes, strict=True)
        ]

    def _half_width(self, rate: float) -> float:
        parts = self._with_rate(rate)
        relative = self._relative * error_of(parts) / error_of(self._parts)
        return widened(self._alone, parts, relative, ()).half_width


def _spread(part: Part) -> float:
    return math.sqrt(part.variance * part.size)
