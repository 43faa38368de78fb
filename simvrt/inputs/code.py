"""A fitted distribution as the Python code that makes it, rounded for reading."""

import math

from simvrt.streams import Distribution, Mixture
from simvrt.streams.distribution import Affine
from simvrt.streams.scipy_laws import Frozen

_DIGITS = 5
_ABOVE_ZERO = 1e-9  # so that a mean of 0 has a logarithm


def code_of(law: Distribution) -> str:
    given = law.parameters
    if isinstance(law, Frozen):
        arguments = ", ".join(f"{each:.{_DIGITS}g}" for each in law._frozen.args)
        return f"scipy.stats.{given['family']}({arguments})"
    if isinstance(law, Mixture):
        share, others = law._shares[-1]
        weights = f"{1 - share:.{_DIGITS}g}, {share:.{_DIGITS}g}"
        return f"sv.Mixture([0, {code_of(others)}], [{weights}])"
    # Enough digits for the spread, however far from 0 the data lie.
    digits = _DIGITS + max(int(math.log10(abs(law.mean) / law.sd + _ABOVE_ZERO)), 0)
    if isinstance(law, Affine):
        return f"{law.shift:.{digits}g} + {code_of(law.base)}"
    shown = ", ".join(f"{name}={value:.{digits}g}" for name, value in given.items())
    return f"sv.{type(law).__name__}({shown})"
