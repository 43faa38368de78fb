"""Executes a script for one run."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import wraps
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Protocol

from simvrt.adoption import arguments
from simvrt.adoption.constants import HOOK
from simvrt.adoption.patches import Halt
from simvrt.adoption.program import Result, ending_at_exit
from simvrt.adoption.settings import Setting, Settings
from simvrt.adoption.sources import Importer, Source
from simvrt.adoption.takeover import Takeover
from simvrt.adoption.targets import RUN_HOOK, compiled
from simvrt.errors import Unadoptable

_NOT_MAIN = "__adopted__"  # its `__name__`, if the code under the usual guard is to be left out


class Plan(NamedTuple):
    """How the script's top level leads to the function."""

    as_main: bool
    # From this statement on, it makes runs without the function. Each that tries to is left.
    runs_from: int | None = None


class Parts(Protocol):
    """Those of a `Script`."""

    path: Path
    script: Source
    modules: dict[str, Source]
    target: str
    home: str  # the target's module, or ""
    is_function: bool
    arguments: set[str]

    def setting(self, name: str) -> tuple[str, str]: ...


class Execution:
    """Of a script, for one run."""

    def __init__(self, script: Parts, takeover: Takeover, params: Mapping[str, Any]) -> None:
        self._script, self._takeover, self._findings = script, takeover, takeover.findings
        settings = [Setting(name, *script.setting(name), x) for name, x in params.items()]
        self._settings = Settings(self._findings, settings)
        self._result = Result()
        self._is_exploring = self._has_begun = False
        for name in script.modules:
            takeover.show_module(name, None)
        patches = self._findings.patches
        patches.set(sys, "meta_path", [Importer(script.modules, self._load), *sys.meta_path])
        patches.set(sys, "argv", [str(script.path)])
        sys.path.append(str(Path(script.script.file).parent))  # last, so that it shadows nothing

    def run(self, plan: Plan) -> Result:
        space, statements = self._space(plan.as_main), self._statements("")
        with suppress(Halt):
            with ending_at_exit():
                for code in statements[: plan.runs_from]:
                    exec(code, space)
            if plan.runs_from is not None:
                self._without_runs(statements[plan.runs_from :], space)
            if self._script.is_function and not self._has_begun:
                self._call(space)()
        if not self._findings.refusal:
            self._settings.check_used()
        return self._result

    def explore(self, as_main: bool) -> Plan | None:
        """The plan, if the top level calls the function, or with no guard lets it be called."""
        self._is_exploring, clock = True, self._takeover.clock
        self._findings.recorder.env.at_start.append(self.finish)
        space, statements = self._space(as_main), self._statements("")
        runs_from = made_in = None
        for number, code in enumerate(statements):
            try:
                exec(code, space)
            except (Halt, SystemExit):
                runs_from = number if made_in is None else made_in
                break
            made_in = number if made_in is None and clock.is_claimed else made_in
        if self._has_begun:
            return Plan(as_main)
        if runs_from is not None:
            with suppress(Halt):
                self._without_runs(statements[runs_from:], space)
        if not self._has_begun and not as_main:
            self._call(space)  # which says if an argument is missing
        return Plan(as_main, runs_from) if self._has_begun or not as_main else None

    # ---- What the changed code calls

    def one_run(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Decorates the target. Its first call is the run, whoever makes it."""

        @wraps(function)
        def first_call(*given: Any, **named: Any) -> Any:
            if self._has_begun and self._result.code is None:  # it calls itself
                return function(*given, **named)
            self._begin(arguments.shown(function, given, named) | self._given())
            returned = None
            with ending_at_exit():
                returned = function(*given, **named)
            self._result = Result(returned, function.__code__)
            raise Halt

        return first_call

    def begin_pass(self, /, **variables: Any) -> None:
        """Of the loop, with its variables and those of the loops around it."""
        self._begin(variables)

    def finish(self) -> None:
        raise Halt

    # ---- Executing it

    def _begin(self, values: dict[str, Any]) -> None:
        has_begun, self._has_begun = self._has_begun, True
        if has_begun or self._is_exploring:
            raise Halt
        self._takeover.clock.is_barred = False
        for name, text in arguments.as_text(values).items():
            self._findings.note("argument found", name, text)

    def _without_runs(self, statements: list[CodeType], space: dict[str, Any]) -> None:
        """They may still define and set things. Those that rest on their runs will fail."""
        self._takeover.clock.is_barred = True
        for code in statements:
            try:
                exec(code, space)
            except (Exception, Halt, SystemExit):
                if self._has_begun:
                    raise
        self._takeover.clock.is_barred, self._findings.refusal = False, None

    def _space(self, as_main: bool) -> dict[str, Any]:
        source, module = self._script.script, ModuleType("__main__" if as_main else _NOT_MAIN)
        vars(module).update(__file__=source.file, __package__=source.package)
        self._takeover.show_module(module.__name__, module)
        return self._hooked(module)

    def _load(self, name: str, module: ModuleType) -> None:
        space = self._hooked(module)
        for code in self._statements(name):
            exec(code, space)

    def _hooked(self, module: ModuleType) -> dict[str, Any]:
        vars(module).update({HOOK: self._settings, RUN_HOOK: self})
        self._takeover.spaces.append(vars(module))
        return vars(module)

    def _statements(self, module: str) -> list[CodeType]:
        script, settings = self._script, self._settings.all
        source = script.modules[module] if module else script.script
        paths, keys = frozenset(e.path for e in settings), frozenset(e.key for e in settings)
        return compiled(source, module, paths, keys, script.target if module == script.home else "")

    def _given(self) -> dict[str, Any]:
        """The parameters that are arguments of the function."""
        own = (each for each in self._settings.all if each.path in self._script.arguments)
        return {each.key: each.value for each in own if not each.part}

    def _call(self, space: dict[str, Any]) -> Callable[[], Any]:
        """That of the function, for a script that makes none itself."""
        script = self._script
        space = vars(import_module(script.home)) if script.home else space
        first, _, method = script.target.partition(".")
        if first not in space:
            raise Unadoptable(f"{script.path} never calls {first}, nor has it at its top level.")
        return arguments.call_of_run(space[first], method, self._given(), space)
