"""A zero-inflated fit as a frozen scipy distribution, since scipy has no such family."""

from typing import Any

from scipy import stats

from simvrt.arrays import Floats
from simvrt.streams import Distribution


class _Delegating:
    """The methods from which scipy works out all the others."""

    law: Distribution

    def _cdf(self, x: Floats) -> Any:
        return self.law.cdf(x)

    def _ppf(self, q: Floats) -> Any:
        return self.law.ppf(q)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.law.mean, self.law.variance, None, None


class _Continuous(_Delegating, stats.rv_continuous):  # type: ignore[misc]
    pass


class _Count(_Delegating, stats.rv_discrete):  # type: ignore[misc]
    pass


def as_scipy(law: Distribution) -> Any:
    """Its name holds the parameters, because a store tells scipy's distributions apart by name."""
    frozen = (_Count if law.discrete else _Continuous)(name=repr(law))()
    frozen.dist.law = law  # only now, since freezing makes a new `dist`
    return frozen
