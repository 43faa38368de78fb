"""One run of adopted code: all that is replaced around it, and put back when it ends."""

import atexit
import builtins
import multiprocessing.process
import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from simvrt.adoption import quiet
from simvrt.adoption.clocks import Clock, Stack
from simvrt.adoption.files import Drafts
from simvrt.adoption.findings import Findings
from simvrt.adoption.generators import Generators
from simvrt.adoption.imports import Imports
from simvrt.adoption.patches import as_current, do_nothing
from simvrt.adoption.places import Places
from simvrt.adoption.restoring import keep_settings
from simvrt.execution.introspection.origin import is_users_own
from simvrt.execution.introspection.syntax import nested


class Takeover:
    """`on_second` is as in `Clock`."""

    imports: Imports

    def __init__(
        self, findings: Findings, on_second: Callable[[Stack, Stack, Stack], None]
    ) -> None:
        self.findings, self.clock = findings, Clock(findings, on_second)
        self.generators, self.places = Generators(findings), Places(findings)
        self.spaces: list[dict[str, Any]] = []  # the globals of the run's own modules
        findings.recorder.env.at_start.append(self._show_globals)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        findings = self.findings
        with as_current(self), findings.patches as patches:
            self._seed_global_generators()
            self._keep_modules()
            patches.follow_threads()
            keep_settings(patches)
            patches.divert(atexit, "register", self._register_at_exit)
            patches.set(sys, "argv", sys.argv[:1])
            patches.divert(builtins, "input", self._refuse_input)
            patches.divert(multiprocessing.process.BaseProcess, "start", self._refuse_process)
            quiet.silence(patches)
            Drafts(findings)
            self.imports = Imports(self.generators)
            yield

    def show_module(self, name: str, module: ModuleType | None) -> None:
        """Puts this one in `sys.modules` for the run. With None, an import must load it anew."""
        if (before := sys.modules.pop(name, None)) is None:
            self.findings.patches.callback(sys.modules.pop, name, None)
        else:
            self.findings.patches.callback(sys.modules.__setitem__, name, before)
        if module is not None:
            sys.modules[name] = module

    def _seed_global_generators(self) -> None:
        """Libraries may draw from them on the code's behalf, as pandas does for `sample`."""
        patches, seed = self.findings.patches, self.findings.seed("global generators")
        patches.callback(random.setstate, random.getstate())
        random.seed(seed)
        patches.callback(np.random.set_state, np.random.get_state(legacy=False))
        np.random.seed([seed >> shift & 0xFFFFFFFF for shift in range(0, 128, 32)])
        for module in random, np.random:  # or every run might go on alike from there
            patches.divert(module, "seed", do_nothing)

    def _keep_modules(self) -> None:
        """A module of the user's that the run imports by any route is gone again after it."""
        before, patches = sys.modules.copy(), self.findings.patches

        def forget() -> None:
            for name in sys.modules.keys() - before if len(sys.modules) != len(before) else ():
                file = str(getattr(sys.modules[name], "__dict__", {}).get("__file__"))
                if file.endswith(".py") and is_users_own(file):
                    del sys.modules[name]

        patches.callback(forget)
        patches.set(sys, "path", sys.path.copy())

    def _show_globals(self) -> None:
        """To the controls. They could not use those of a model whose runs share them."""
        variables = self.findings.recorder.follower.variables
        for space in self.spaces:
            for name, holder, key in _variables(space):
                variables.add(name, holder, key)

    def _register_at_exit(self, original: Any, function: Any, /, *given: Any, **named: Any) -> Any:
        """The user's own handlers would all run at once, when the study is long over."""
        if self.findings.sites.is_users(sys._getframe(2)):
            return function
        return original(function, *given, **named)

    def _refuse_input(self, *_: object) -> None:
        self.findings.refuse(
            "The code asks for input from the keyboard, which a study cannot give. Set the "
            "variable that takes it, with --set or in params."
        )

    def _refuse_process(self, *_: object) -> None:
        self.findings.refuse(
            "The code starts other processes, in which nothing can be adopted. Name the function "
            "that makes one run, as FILE.py:FUNCTION, and simvrt spreads the runs over the cores."
        )


def _variables(space: dict[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """The globals that its functions use, and the attributes of its classes. No constants."""
    own = [x for x in space.values() if getattr(x, "__module__", None) == space.get("__name__")]
    classes = [each for each in own if isinstance(each, type)]
    members = [*own, *(each for kind in classes for each in vars(kind).values())]
    codes = [each.__code__ for each in members if isinstance(each, FunctionType)]
    used = {name for each in codes for code in nested(each) for name in code.co_names}
    holders: list[tuple[str, Mapping[str, Any]]] = [("", space)]
    for prefix, holder in holders + [(f"{each.__name__}.", vars(each)) for each in classes]:
        for key, value in holder.items():
            is_constant = key.isupper() and isinstance(value, int | float) and value
            if key in used and not key.startswith("_") and not is_constant and not callable(value):
                yield prefix + key, holder, key
