"""Stand-ins for the generators of `random` and of numpy, whose draws go to the run's streams.

Each is a subclass of the original, seeded for the run. So a library takes it for one, and a method
that simvrt cannot make from a stream still works, and differs from run to run.
"""

import inspect
import random
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, Self

import numpy as np

from simvrt.adoption.findings import Findings
from simvrt.adoption.patches import current, do_nothing
from simvrt.adoption.routers import Draw, Router
from simvrt.adoption.sites import where
from simvrt.models.sim import Sim
from simvrt.models.stand_ins.generator import GeneratorCore
from simvrt.models.stand_ins.standard import RandomCore

Route = Callable[[Sim, str], Draw]  # gives the function that draws from the stream of that name

_MOST_ALIKE = 64  # generators that one line makes; further ones share their streams
_SEEDING = "seed", "setstate", "set_state"
_NO_DRAWS = "getstate", "get_state", "bit_generator", "spawn", "VERSION"


class Routes:
    """Which stream each draw of one generator goes to, by the lines that it is called from."""

    def __init__(self, findings: Findings, generator: str) -> None:
        self.findings, self._generator = findings, generator

    def router(self, name: str, route: Route, original: Draw) -> Router:
        return Router(name, partial(self._find, route), original)

    def _find(self, route: Route, frame: FrameType) -> tuple[Draw, FrameType]:
        name, last = self.findings.sites.stream(frame)
        if self._generator and not name.endswith(self._generator):
            name += f" ({self._generator})"
        self.findings.note("stream found", name, where(last))
        return route(self.findings.sim, name), last


class Generators:
    """Those of one run."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._routes: dict[str, Routes] = {}
        self._made: Counter[str] = Counter()
        self._alike: Counter[str] = Counter()
        self._held: dict[tuple[int, str], tuple[str, object]] = {}  # which keeps the ids in use
        self._globals: dict[type, Any] = {}

    def routes(self, name: str) -> Routes:
        if name not in self._routes:
            self._routes[name] = Routes(self.findings, name)
        return self._routes[name]

    def the_global(self, kind: type["StandIn"]) -> Any:
        if kind not in self._globals:
            self._globals[kind] = self.named(kind, "")
        return self._globals[kind]

    def named(self, kind: type["StandIn"], name: str) -> Any:
        generator = kind.__new__(kind)
        self.set_up(generator, name)
        return generator

    def set_up(self, generator: "StandIn", name: str | None = None) -> None:
        """With no name, it is called after the variable that is being set."""
        name = self._name_here() if name is None else name
        self._made[name] += 1
        generator.routes = self.routes(name)
        generator.start(self.findings.seed("generator", name, self._made[name]))

    def _name_here(self) -> str:
        name, holder = self.findings.sites.generator(sys._getframe())
        if holder is None or "#" in name:
            return self._numbered(name)
        if (id(holder), name) not in self._held:  # else it replaces one, as with a new seed
            self._held[id(holder), name] = self._numbered(name), holder
        return self._held[id(holder), name][0]

    def _numbered(self, name: str) -> str:
        """One for each customer would give more streams than there are draws to learn from."""
        self._alike[name] += 1
        if not self.findings.has_moved and self._alike[name] <= _MOST_ALIKE:
            return self.findings.unique("generator", name)
        return name.replace(".#", "")


class StandIn:
    routes: Routes

    def __init__(self, *_: object, **__: object) -> None:
        current().generators.set_up(self)

    def start(self, seed: int) -> None:
        """Seeds the original, for the draws that stay with it."""
        raise NotImplementedError

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Random(StandIn, random.Random):
    def start(self, seed: int) -> None:
        random.Random.seed(self, seed)


class Generator(StandIn, np.random.Generator):
    def start(self, seed: int) -> None:
        np.random.Generator.__init__(self, np.random.PCG64(seed))

    def spawn(self, n_children: int) -> list[Any]:
        return [Generator() for _ in range(n_children)]


class RandomState(StandIn, np.random.RandomState):
    def start(self, seed: int) -> None:
        np.random.RandomState.__init__(self, np.random.PCG64(seed))


def default_rng(seed: object = None) -> Any:
    return seed if isinstance(seed, Generator) else Generator()


class _Method:
    """A method of a stand-in. Each generator gets a function of its own when it is first asked."""

    def __init__(self, original: type, name: str, route: Route | None) -> None:
        self._original, self._name, self._route = original, name, route

    def __get__(self, generator: Any, _: object = None) -> Any:
        if generator is None:
            return lambda own, *given, **named: self._bound(own)(*given, **named)
        function = self._bound(generator)
        # Unless a subclass has a method of that name, which has come here through `super`.
        if inspect.getattr_static(type(generator), self._name) is self:
            vars(generator)[self._name] = function
        return function

    def _bound(self, generator: StandIn) -> Draw:
        unrouted = partial(self._unrouted, generator)
        if self._route is None:
            return unrouted
        return generator.routes.router(self._name, self._route, unrouted)

    def _unrouted(self, generator: StandIn, /, *given: Any, **named: Any) -> Any:
        value = getattr(self._original, self._name)(generator, *given, **named)
        note_unadopted(generator.routes.findings, self._name)
        return value


def note_unadopted(findings: Findings, what: str) -> None:
    frame = next(findings.sites.frames(sys._getframe()), None)
    findings.note("draw not adopted", f"`{what}` ({where(frame)})" if frame else f"`{what}`")


def _standard(name: str) -> Route:
    return lambda sim, stream: getattr(sim.random(stream), name)


def _numpys(name: str) -> Route:
    return lambda sim, stream: getattr(sim.rng(stream), name)


def _by_shape(name: str) -> Route:
    """As `rand(2, 3)`."""

    def route(sim: Sim, stream: str) -> Draw:
        draw = getattr(sim.rng(stream), name)
        return lambda *shape: draw(shape or None)

    return route


def _randint(sim: Sim, stream: str) -> Draw:
    integers = sim.rng(stream).integers

    def randint(low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:
        value = integers(low, high, size, np.int64 if dtype is int else dtype)
        return int(value) if dtype is int and not np.ndim(value) else value

    return randint


def _add_methods(kind: type, original: type, routes: dict[str, Route]) -> None:
    for name in dir(original):
        if name in _SEEDING:
            setattr(kind, name, do_nothing)
        elif not name.startswith("_") and name not in _NO_DRAWS:
            setattr(kind, name, _Method(original, name, routes.get(name)))


_OF_NUMPY = {name: _numpys(name) for name in vars(GeneratorCore)}
_OF_LEGACY = {
    "rand": _by_shape("random"),
    "randn": _by_shape("standard_normal"),
    "random_sample": _numpys("random"),
    "randint": _randint,
}
_add_methods(Random, random.Random, {name: _standard(name) for name in vars(RandomCore)})
_add_methods(Generator, np.random.Generator, _OF_NUMPY)
_add_methods(RandomState, np.random.RandomState, _OF_NUMPY | _OF_LEGACY)
