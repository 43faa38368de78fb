"""Where the variance of an output comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from simvrt.display.table import ShownAsTable, Table, number
from simvrt.results.summary import looked_up


@dataclass(frozen=True, repr=False, eq=False)
class VarianceShares(ShownAsTable, Mapping[str, float]):
    """Maps each source to its share of an output's variance between runs, the largest first.

    `Results.variance_shares` gives one, and it prints as a table. A source's share is that which
    its controls remove, so it is a lower bound. The rest of its effect is in `unexplained`.

    Attributes
    ----------
    output : str
        The output.
    unexplained : float
        The share that is left. With the sources' shares, it adds up to 1.

    Examples
    --------
    >>> import simvrt as sv
    >>> def trip(sim):
    ...     walk = sim.source("walk", sv.Normal(mean=10, sd=1))
    ...     bus = sim.source("bus", sv.Normal(mean=20, sd=3))
    ...     return {"minutes": walk() + bus()}
    >>> shares = sv.run(trip, replications=200, seed=1).variance_shares("minutes")
    >>> {source: round(share, 1) for source, share in shares.items()}
    {'bus': 0.9, 'walk': 0.1}
    """

    output: str
    unexplained: float
    _shares: dict[str, float]
    _runs: int

    def __getitem__(self, source: str) -> float:
        return looked_up("source", source, self._shares)

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def table(self) -> Table:
        shares = [*self.items(), ("(unexplained)", self.unexplained)]
        rows: list[list[str]] = [[name, number(share, ".1%")] for name, share in shares]
        title = f"Shares of the variance of {self.output}, from {self._runs} runs"
        note = (
            "A source's share is what its controls remove. The rest of its effect is unexplained."
        )
        return Table(title, ["source", "share"], rows, "<>", [note])
