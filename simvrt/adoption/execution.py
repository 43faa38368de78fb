"""Executes a script for one run."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Protocol

from simvrt.adoption import arguments, constants
from simvrt.adoption.constants import HOOK
from simvrt.adoption.patches import Halt
from simvrt.adoption.program import Result
from simvrt.adoption.sources import Importer, Source
from simvrt.adoption.takeover import Takeover
from simvrt.adoption.targets import compiled
from simvrt.errors import UsageError

_NOT_MAIN = "__adopted__"  # its `__name__`, if the code under the usual guard is to be left out


class Plan(NamedTuple):
    """How the script's top level leads to the function."""

    as_main: bool = False
    runs_from: int | None = None  # from this statement on it makes runs, and only definitions count


class Parts(Protocol):
    """Those of a `Script`."""

    path: Path
    script: Source
    modules: dict[str, Source]
    target: str
    is_function: bool
    arguments: set[str]

    def setting(self, name: str) -> tuple[str, str]: ...


class Execution:
    """Of a script, for one run. It is the hook of the changed code, too."""

    def __init__(self, script: Parts, takeover: Takeover, params: Mapping[str, Any]) -> None:
        self._script, self._takeover, self._params = script, takeover, params
        self._unused = set(params)
        self._result: Result | None = None
        self._is_exploring = self._has_begun = False
        for name in script.modules:
            takeover.show_module(name, None)
        patches = takeover.findings.patches
        patches.set(sys, "meta_path", [Importer(script.modules, self._load), *sys.meta_path])
        patches.set(sys, "argv", [str(script.path)])
        sys.path.append(str(Path(script.script.file).parent))  # last, so that it shadows nothing

    def run(self, plan: Plan) -> Result:
        with suppress(Halt):
            space = self._top_level(plan)
            if self._script.is_function and self._result is None:
                self._call(space)()
        if self._unused and not self._takeover.findings.refusal:
            raise UsageError(
                f"The run never came to the line that sets {min(self._unused)!r}, so that "
                "parameter would have no effect."
            )
        return self._result or Result()

    def explore(self, as_main: bool) -> Plan | arguments.Unfilled:
        """Goes through the top level, until it calls the function or starts a clock."""
        self._is_exploring, plan, clock = True, Plan(as_main), self._takeover.clock
        self._takeover.findings.recorder.env.at_start.append(self.finish)
        first: int | None = None  # the statement that made the environment
        space = self._space(as_main)
        statements = self._statements("", self._script.script)
        for number, (code, _) in enumerate(statements):
            try:
                exec(code, space)
            except (Halt, SystemExit):
                plan = Plan(as_main, number if first is None else first)
                break
            first = number if first is None and clock.is_claimed else first
        if self._has_begun:
            return Plan(as_main)
        _define(statements, plan, space)
        try:
            self._call(space)
        except arguments.Unfilled as error:
            return error
        return plan

    # ---- What the changed code calls

    def value(self, path: str, own: Any) -> Any:
        for name, value in self._params.items():
            variable, part = self._script.setting(name)
            if variable == path:
                own = constants.with_part(own, part, value, name)
                self._unused.discard(name)
        return own

    def field(self, path: str) -> Callable[[Any], Any]:
        return constants.forcing(path.rpartition(".")[2], partial(self.value, path))

    def one_run(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Decorates the target. Its first call is the run, whoever makes it."""

        @wraps(function)
        def first_call(*given: Any, **named: Any) -> Any:
            if self._has_begun and self._result is None:  # it calls itself
                return function(*given, **named)
            self.begin()
            self._result = Result(function(*given, **named), getattr(function, "__code__", None))
            raise Halt

        return first_call

    def begin(self) -> None:
        """At the start of a pass of the loop, or of a call of the function."""
        has_begun, self._has_begun = self._has_begun, True
        if has_begun or self._is_exploring:
            raise Halt

    def finish(self) -> None:
        raise Halt

    # ---- Executing it

    def _top_level(self, plan: Plan) -> dict[str, Any]:
        space, statements = self._space(plan.as_main), self._statements("", self._script.script)
        try:
            for code, _ in statements[: plan.runs_from]:
                exec(code, space)
        except SystemExit as stop:
            if stop.code:
                raise
        _define(statements, plan, space)
        return space

    def _space(self, as_main: bool) -> dict[str, Any]:
        source, module = self._script.script, ModuleType("__main__" if as_main else _NOT_MAIN)
        vars(module).update({HOOK: self}, __file__=source.file, __package__=source.package)
        self._takeover.show_module(module.__name__, module)
        self._takeover.spaces.append(vars(module))
        return vars(module)

    def _load(self, name: str, module: ModuleType) -> None:
        vars(module)[HOOK] = self
        self._takeover.spaces.append(vars(module))
        for code, _ in self._statements(name, self._script.modules[name]):
            exec(code, vars(module))

    def _statements(self, module: str, source: Source) -> list[tuple[CodeType, bool]]:
        paths = frozenset(self._script.setting(name)[0] for name in self._params)
        return compiled(source, module, paths, "" if module else self._script.target)

    def _call(self, space: dict[str, Any]) -> Callable[[], Any]:
        """That of the function, for a script that makes none itself."""
        script = self._script
        settings = ((script.setting(name), value) for name, value in self._params.items())
        given = {
            path.rpartition(".")[2]: value
            for (path, part), value in settings
            if path in script.arguments and not part
        }
        first, _, method = script.target.partition(".")
        if first not in space:
            raise UsageError(f"{script.path} never defines {first}, unless it is run as a whole.")
        if method in ("", "__init__"):
            return arguments.call(space[first], given, space)
        if isinstance(vars(space[first]).get(method), staticmethod | classmethod):
            return arguments.call(getattr(space[first], method), given, space)
        make = arguments.call(space[first], given, space)
        arguments.call(partial(getattr(space[first], method), None), given, space)  # as a check
        return lambda: arguments.call(getattr(make(), method), given, space)()


def _define(statements: list[tuple[CodeType, bool]], plan: Plan, space: dict[str, Any]) -> None:
    """Executes the definitions among those statements that the plan leaves out."""
    for code, is_definition in () if plan.runs_from is None else statements[plan.runs_from :]:
        if is_definition:
            with suppress(NameError, AttributeError, LookupError):  # it rests on the script's runs
                exec(code, space)
