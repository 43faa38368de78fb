"""Samplings that treat streams by their part: as controls (Kwon, 1991), or shared by scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simvrt.errors import UsageError, unknown
from simvrt.streams import bits
from simvrt.streams.bits import Feed
from simvrt.streams.sampling import Antithetic, Sampling, stream_names

# Whether the second run of a pair mirrors the controls' streams, and the other streams.
_MIRRORED = {"I": (False, True), "II": (True, False), "III": (True, True)}


@dataclass(frozen=True, init=False, repr=False)
class Combined(Antithetic):
    """Antithetic pairs with control variates, regressed on the pairs' means.

    Method "I" mirrors every stream but those of the `controls`, "II" only those, and "III" all.
    """

    method: str

    def __init__(self, method: str | int, controls: str | Iterable[str]) -> None:
        name = {"1": "I", "2": "II", "3": "III"}.get(str(method), str(method).upper())
        if name not in _MIRRORED:
            raise unknown("combined method", method, _MIRRORED)
        if not controls:
            raise UsageError("A combined method needs the names of the sources that are controls.")
        super().__init__(controls)
        object.__setattr__(self, "method", name)

    @property
    def controls(self) -> tuple[str, ...] | None:
        return self.streams

    def applies_to(self, name: str) -> bool:
        return _MIRRORED[self.method][name not in (self.streams or ())]

    def __repr__(self) -> str:
        return f"Combined({self.method!r}, {list(self.streams or ())})"


@dataclass(frozen=True, init=False, repr=False)
class Assigned(Sampling):
    """`base`, as one of several scenarios sees it.

    The streams named in `own`, or with `shared` all that are not named there, come from a seed
    that only this `scenario` has. With `mirrored`, the others give 1 − u.
    """

    base: Sampling
    scenario: str
    own: tuple[str, ...]
    shared: tuple[str, ...] | None
    mirrored: bool
    _controls: tuple[str, ...] | None

    def __init__(
        self,
        base: Sampling,
        scenario: str,
        *,
        own: Iterable[str] = (),
        shared: Iterable[str] | None = None,
        mirrored: bool = False,
        controls: Iterable[str] | None = None,
    ) -> None:
        super().__init__(base.group_size, base.streams)
        names = None if shared is None else stream_names(shared or None) or ()
        fields = {"base": base, "scenario": scenario, "own": tuple(own), "shared": names}
        vars(self).update(fields, mirrored=mirrored, _controls=stream_names(controls))

    @property
    def unbiased(self) -> bool:
        return self.base.unbiased

    @property
    def controls(self) -> tuple[str, ...] | None:
        return self._controls or self.base.controls

    @property
    def named(self) -> tuple[str, ...]:
        return (*self.base.named, *self.own, *(self.shared or ()), *(self._controls or ()))

    def applies_to(self, name: str) -> bool:
        return self.base.applies_to(name)

    def shares(self, name: str) -> bool:
        return name not in self.own and (self.shared is None or name in self.shared)

    def feed(self, seed: int, name: str, run: int) -> Feed:
        if not self.shares(name):
            return self.base.feed(bits.hashed(seed, "scenario", self.scenario), name, run)
        common = self.base.feed(seed, name, run)
        return (lambda n: np.minimum(1 - common(n), bits.BELOW_ONE)) if self.mirrored else common

    def __repr__(self) -> str:
        options = [f"own={list(self.own)}"] * bool(self.own)
        options += [f"shared={list(self.shared or ())}"] * (self.shared is not None)
        options += ["mirrored=True"] * self.mirrored
        return f"Assigned({', '.join([repr(self.base), repr(self.scenario), *options])})"
