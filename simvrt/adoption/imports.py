"""What the user's code gets when it imports SimPy, or a source of randomness, or of plots."""

import builtins
import random
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
import simpy
import simpy.rt

from simvrt.adoption import clocks, generators, places, quiet
from simvrt.adoption.generators import Generators, note_unadopted
from simvrt.adoption.patches import do_nothing
from simvrt.adoption.scipy_draws import ScipyDraws
from simvrt.adoption.sites import is_sampling_library

_REPLACED: dict[Any, Any] = {
    simpy.Environment: clocks.Environment,
    simpy.rt.RealtimeEnvironment: clocks.Environment,
    **places.STAND_INS,
    random.Random: generators.Random,
    random.SystemRandom: generators.Random,
    np.random.Generator: generators.Generator,
    np.random.RandomState: generators.RandomState,
    np.random.default_rng: generators.default_rng,
    time.sleep: do_nothing,
}
_BY_ID = {id(original): ours for original, ours in _REPLACED.items()}
_GLOBALS = {
    "random": generators.Random,
    "numpy.random": generators.RandomState,
    "numpy.random.mtrand": generators.RandomState,
}
_ALIASES = {"ranf": "random_sample", "sample": "random_sample"}  # of numpy's
_SIMPYS = "core", "rt", "resources", "resources.resource", "resources.store", "resources.container"
MODULES = frozenset({"simpy", "numpy", "time", *_GLOBALS, *(f"simpy.{each}" for each in _SIMPYS)})


@cache
def replaced_names(module: str) -> list[str]:
    """Those of its attributes that have stand-ins."""
    kind = _GLOBALS.get(module)
    return [
        name
        for name, value in vars(sys.modules[module]).items()
        if id(value) in _BY_ID
        or (isinstance(value, ModuleType) and _is_part(value.__name__, module))
        or (kind and name[0].islower() and hasattr(kind, _method(module, name)))
    ]


def _unseeded(original: Callable[[Any], Any], seed: object = None) -> Any:
    return original(None if isinstance(seed, int | np.integer) else seed)


def _is_part(name: str, package: str) -> bool:
    return name in MODULES and name.startswith(f"{package}.")


def _method(module: str, name: str) -> str:
    return name if module == "random" else _ALIASES.get(name, name)


# By its id, where to find the stand-in of each class and function that has one. This is made now,
# because during a run some of them are replaced.
HOMES = {
    id(getattr(sys.modules[module], name)): (module, name)
    for module in sorted(MODULES)
    for name in replaced_names(module)
}


class Imports:
    """Those of one run."""

    def __init__(self, own: Generators) -> None:
        self._generators, self._findings = own, own.findings
        self._modules: dict[str, ModuleType] = {}
        self._waiting: dict[str, Callable[[Any], object]] = {
            "scipy.stats": partial(ScipyDraws, own),
            "scipy.stats._multivariate": self._unseed_scipy,
            "pandas": partial(quiet.silence_pandas, self._findings.patches),
            "pandas.core.common": self._unseed_pandas,
            "matplotlib.pyplot": partial(quiet.silence_pyplot, self._findings.patches),
            "joblib": self._keep_joblib_here,
        }
        self._sampling: set[str] = set()
        self._loaded = 0  # so many modules were, at the last look
        self._findings.patches.divert(builtins, "__import__", self._import)
        self.look_at_libraries()

    def module(self, name: str) -> ModuleType:
        """The stand-in of one of the `MODULES`. The code may change it, so each run has its own."""
        if name not in self._modules:
            original = sys.modules[name]
            ours = self._modules[name] = ModuleType(name)
            vars(ours).update(vars(original), __getattr__=partial(self._attribute, original))
            for key in replaced_names(name):
                del vars(ours)[key]  # until it is asked for, since few are
            public = [key for key in vars(original) if not key.startswith("_")]
            vars(ours).setdefault("__all__", public)
        return self._modules[name]

    def look_at_libraries(self) -> None:
        """Takes over those that have been loaded since the last look."""
        if len(sys.modules) == self._loaded:
            return
        self._loaded = len(sys.modules)
        for name in self._waiting.keys() & sys.modules.keys():
            self._waiting.pop(name)(sys.modules[name])
        if "sim_tools" in sys.modules:
            for name in set(filter(is_sampling_library, list(sys.modules))) - self._sampling:
                self._sampling.add(name)
                self._replace_in(sys.modules[name])

    def _attribute(self, original: ModuleType, key: str) -> Any:
        name, value = original.__name__, getattr(original, key)
        if name in _GLOBALS and key in replaced_names(name) and self._stand_in(value) is value:
            value = getattr(self._generators.the_global(_GLOBALS[name]), _method(name, key))
        value = vars(self._modules[name])[key] = self._stand_in(value)
        return value

    def _stand_in(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in MODULES:
            return self.module(value.__name__)
        return _BY_ID.get(id(value), value)

    def _replace_in(self, library: ModuleType) -> None:
        for key, value in list(vars(library).items()):
            if (ours := self._stand_in(value)) is not value:
                self._findings.patches.set(library, key, ours)

    def _import(
        self,
        original: Callable[..., Any],
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Any = (),
        level: int = 0,
    ) -> Any:
        # A list is how code in C imports, whoever has called it.
        is_users = type(fromlist) is not list and self._findings.sites.is_users(sys._getframe(2))
        if is_users and not level and quiet.is_for_plots(name):
            return quiet.INERT
        module = original(name, globals, locals, fromlist, level)
        if not is_users:
            return module
        if name == "secrets":
            note_unadopted(self._findings, name)
        self.look_at_libraries()
        return self._pylab(module) if name == "pylab" else self._stand_in(module)

    def _pylab(self, original: ModuleType) -> ModuleType:
        """It has all the names of numpy, of its generator and of pyplot."""
        ours = ModuleType(original.__name__)
        for key, value in vars(original).items():
            # Its `seed` may be the replacement that was in place when it was first imported.
            if home := ("numpy.random", key) if key == "seed" else HOMES.get(id(value)):
                value = getattr(self.module(home[0]), home[1])
            is_plot = quiet.is_for_plots(
                getattr(value, "__module__", getattr(value, "__name__", ""))
            )
            vars(ours)[key] = (
                getattr(quiet.INERT, key) if is_plot and key[0] != "_" else self._stand_in(value)
            )
        return ours

    def _unseed_pandas(self, common: ModuleType) -> None:
        """For `sample`. A seed gives way to numpy's global generator, which the run has seeded."""
        self._findings.patches.divert(common, "random_state", _unseeded)

    def _unseed_scipy(self, multivariate: ModuleType) -> None:
        """Likewise, for the distributions of several variables."""
        self._findings.patches.divert(multivariate, "check_random_state", _unseeded)

    def _keep_joblib_here(self, joblib: Any) -> None:
        self._findings.patches.enter_context(joblib.parallel_config(backend="sequential"))
