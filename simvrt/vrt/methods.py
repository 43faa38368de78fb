"""The methods of estimation, and which options and samplings go with each."""

from typing import Literal, get_args

from simvrt.errors import UsageError, unknown
from simvrt.streams import Sampling

Method = Literal["auto", "plain", "cv", "ps", "martingale", "weighted"]
METHODS: tuple[Method, ...] = get_args(Method)


def asked_for(method: Method, controls: object, variate: object, sampling: Sampling) -> Method:
    """`method`, or the one that an option or the sampling implies."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    for owner, option, value in ("cv", "controls", controls), ("ps", "variate", variate):
        if value is not None:
            if method not in ("auto", owner):
                raise UsageError(f"`{option}` belongs to the method {owner!r}, not {method!r}.")
            method = "cv" if owner == "cv" else "ps"
    if method == "auto" and sampling.controls:
        method = "cv"
    if not sampling.unbiased and method in ("cv", "ps", "martingale"):
        raise UsageError(
            f"The method {method!r} assumes independent draws, and under {sampling!r} they are "
            "not. Use method='plain', or LatinHypercube sampling."
        )
    return method
