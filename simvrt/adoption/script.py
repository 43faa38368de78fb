"""Code that is adopted from its file: a whole script, one of its functions, or one of its loops."""

import ast
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simvrt.adoption import constants, sources
from simvrt.adoption.clocks import Stack
from simvrt.adoption.execution import Execution, Plan
from simvrt.adoption.program import Program, Result
from simvrt.adoption.takeover import Takeover
from simvrt.adoption.targets import LOOPS, arguments_of, find_target, functions_of, yields
from simvrt.errors import UsageError


class Script(Program):
    """The `target` is a function, a class's method, the line of a loop, or "" for the whole."""

    def __init__(self, path: Path, target: str, collect: list[str]) -> None:
        self.path, self.name = path, _name(path, target)
        self.script, self.modules = sources.read(path)
        everything = {"": self.script} | self.modules
        self.texts = {each.file: each.text for each in everything.values()}
        trees = {name: ast.parse(each.text) for name, each in everything.items()}
        self.home, self.target = find_target(target, trees, path)
        self.is_function = bool(target) and not target.isdigit()
        self.variables = [v for name, t in trees.items() for v in constants.variables(t, name)]
        self.arguments = set(arguments_of(self.target, trees[self.home], self.home))
        self._settings: dict[str, tuple[str, str]] = {}
        self._read = {name.partition(".")[0] for name in collect}  # of the globals, so far as known
        self._plan = Plan(as_main=True)

    def setting(self, name: str) -> tuple[str, str]:
        """The path of the variable that this parameter sets, and that of any part of it."""
        if name not in self._settings:
            variable, part = constants.resolved(name, self.variables, self.arguments)
            self._settings[name] = variable.path, part
        return self._settings[name]

    def check(self, params: Mapping[str, Any]) -> None:
        for name in params:
            path = self.setting(name)[0]
            if "." not in path and path not in self._read:
                codes = (compile(text, file, "exec") for file, text in self.texts.items())
                if not constants.is_read(path, codes):
                    raise UsageError(
                        f"The code never reads its {path}, so setting it has no effect."
                    )
                self._read.add(path)

    def plan(self, rehearse: Callable[[Callable[[Takeover], Any]], Any], params: Any) -> None:
        if not self.is_function:
            return
        with suppress(
            UsageError
        ):  # the script's own way to the function may need more than we have
            if found := rehearse(lambda run: Execution(self, run, params).explore(as_main=True)):
                self._plan = found
                return
        self._plan = rehearse(lambda run: Execution(self, run, params).explore(as_main=False))

    def run(self, takeover: Takeover, params: Mapping[str, Any]) -> Result:
        return Execution(self, takeover, params).run(self._plan)

    def how_to_name(self, function: str) -> str:
        return f"{self.path}:{function}"

    def functions(self) -> list[str]:
        """Those that make an environment, or are given one and run it."""
        return [
            name.removesuffix(".__init__")
            for name, node in functions_of(ast.parse(self.script.text))
            if re.search(r"Environment\(|\benv\.run\(", ast.unparse(node)) and not yields(node)
        ]

    def _without_function(self, made: Stack, again: Stack) -> str:
        own = [line for frame, line in made if frame.f_code.co_filename == self.script.file]
        loops = [each for each in ast.walk(ast.parse(self.script.text)) if isinstance(each, LOOPS)]
        for line in reversed(own):
            if around := [e.lineno for e in loops if e.lineno <= line <= (e.end_lineno or 0)]:
                return (
                    "It has no function for one run, so name the line of the loop, and its first "
                    f"pass is the run: {self.how_to_name(str(max(around)))}."
                )
        return super()._without_function(made, again)


def _name(path: Path, target: str) -> str:
    return target if target and not target.isdigit() else path.name
