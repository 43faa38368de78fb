"""Sends the user's calls of scipy's `rvs` to the run's streams."""

import sys
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from simvrt.adoption.generators import Generators, RandomState, StandIn
from simvrt.adoption.patches import do_nothing
from simvrt.adoption.routers import Draw, Router
from simvrt.errors import UsageError
from simvrt.models.sim import Sim
from simvrt.models.stand_ins.families import Family
from simvrt.streams.adapted import Frozen

_ON_THE_WAY = "scipy.stats._distn_infrastructure", "simvrt.adoption.patches"
_NUMBERS = int, float, np.number


class ScipyDraws:
    def __init__(self, generators: Generators, stats: Any) -> None:
        self._generators, self._stats = generators, stats
        self._routers: dict[tuple[Any, str], Router] = {}
        base = next(each for each in stats.rv_continuous.__mro__ if "rvs" in vars(each))
        generators.findings.patches.divert(base, "rvs", self._rvs)

    def _rvs(self, original: Draw, law: Any, /, *given: Any, **named: Any) -> Any:
        frame: Any = sys._getframe(1)
        while frame.f_globals.get("__name__") in _ON_THE_WAY:
            frame = frame.f_back
        if not self._generators.findings.sites.is_drawer(frame):
            return original(law, *given, **named)
        generator = named.pop("random_state", None)
        generator = law.random_state if generator is None else generator
        if not isinstance(generator, StandIn):  # a seed, or numpy's own
            generator = self._generators.the_global(RandomState)
        if (found := self._one(generator, frame, law, given, named)) is not None:
            return found
        return original(law, *given, **named, random_state=generator)  # which calls its methods

    def _one(self, generator: Any, frame: Any, law: Any, given: Any, named: Any) -> Any:
        """A single value by inversion, which takes a hundredth of scipy's time; or else None."""
        size, places = named.get("size"), law.numargs + 2 - ("discrete" in named)
        options = tuple(each for each in named.items() if each[0] not in ("size", "discrete"))
        values = *given, *(value for _, value in options)
        if not (size is None or (type(size) is int and size == 1)) or len(given) > places:
            return None
        if not _is_invertible(self._stats, law) or not all(isinstance(e, _NUMBERS) for e in values):
            return None
        key = generator.routes, law.name
        if key not in self._routers:
            self._routers[key] = generator.routes.router(
                "rvs", partial(_route, law.name), do_nothing
            )
        parameters = tuple(map(_plain, given)), tuple((k, _plain(x)) for k, x in options)
        try:
            value = self._routers[key].draw_for(frame)(parameters)
        except UsageError:  # scipy has its own error
            return None
        value = np.float64(value) if type(value) is float else value  # unless it is followed
        return value if size is None else np.array([_plain(value)])


def _plain(number: Any) -> Any:
    return float(number) if isinstance(number, float) else number


def _is_invertible(stats: Any, law: Any) -> bool:
    """Whether it is one of scipy's own, with a formula for its quantiles."""
    return type(getattr(stats, str(law.name), None)) is type(law) and "_ppf" in vars(type(law))


def _route(name: str, sim: Sim, stream: str) -> Draw:
    return partial(sim.rng(stream)._of_family, _family(name))


@cache
def _family(name: str) -> Family:
    """Its one parameter holds the arguments of the call."""
    from scipy import stats  # the user's code has imported it by now

    law = getattr(stats, name)

    def ppf(m: Any, u: Any, call: Any) -> Any:
        value = law.ppf(u, *call[0], **dict(call[1]))
        return m.whole(value) if isinstance(law, stats.rv_discrete) else value

    def is_valid(call: Any) -> bool:
        return not np.isnan(law.support(*call[0], **dict(call[1]))).any()

    def frozen(call: Any) -> Frozen:
        return Frozen(law(*call[0], **dict(call[1])))

    return Family("valid parameters", 1, lru_cache(maxsize=256)(is_valid), ppf, frozen)
