"""`sv.adopt`, and the model that it gives."""

import copy
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from simvrt.adoption.clocks import Stack
from simvrt.adoption.findings import Findings
from simvrt.adoption.function import Function
from simvrt.adoption.outputs import collected_outputs, returned_outputs
from simvrt.adoption.patches import Halt, current
from simvrt.adoption.program import Program, Result
from simvrt.adoption.script import Script
from simvrt.adoption.sites import Sites
from simvrt.adoption.takeover import Takeover
from simvrt.errors import Unadoptable, UsageError, label
from simvrt.execution.attempt import summary_of
from simvrt.execution.experiment import Experiment, HousedModel
from simvrt.execution.isolation.parameters import Parameters
from simvrt.models.sim import Model, Sim
from simvrt.recording.news.variables import fields_of
from simvrt.recording.recorder import Recorder
from simvrt.recording.signs import Sign
from simvrt.streams import StreamManager


def adopt(
    function_or_path: Callable[..., Any] | str | os.PathLike[str], collect: str | Iterable[str] = ()
) -> Model:
    """Makes a model of plain SimPy code, which needs no change.

    Each run executes a fresh copy of the code. Its `simpy.Environment` becomes the run's, its
    resources, stores and containers are recorded, and each line that draws gets a stream of its
    own. Its seeds are overridden. Its prints and plots are silenced, and what it writes to files
    is thrown away.

    The outputs are what the function returns, the variables to `collect`, those of the resources,
    and each kind of process's `duration` and number `alive`. A study's `params` give the function's
    arguments, or take the place of constants of the code.

    Parameters
    ----------
    function_or_path : callable, str or path
        A function that makes one run, or the path of a script that does. If a script makes several
        runs, add what makes one: "shop.py:one_run", "shop.py:Model.run", or "shop.py:40" for a
        loop that begins at line 40.
    collect : str or list of str, optional
        Variables of the code that become outputs, with their values at the end of the run. A list
        gives its mean. A path such as "results.waits" reaches into an object or a dictionary.

    Returns
    -------
    callable
        A model for `run`, `compare` and the other verbs.

    Raises
    ------
    UsageError
        If the file cannot be read, or has no such function.

    Examples
    --------
    >>> import random
    >>> import simpy
    >>> import simvrt as sv
    >>> def bank(tellers=1):
    ...     env = simpy.Environment()
    ...     desk = simpy.Resource(env, tellers)
    ...     def customer():
    ...         with desk.request() as turn:
    ...             yield turn
    ...             yield env.timeout(random.expovariate(2))
    ...     def door():
    ...         while True:
    ...             yield env.timeout(random.expovariate(1))
    ...             env.process(customer())
    ...     env.process(door())
    ...     env.run(until=1000)
    >>> results = sv.run(sv.adopt(bank), replications=10, seed=1, params={"tellers": 2})
    >>> round(results.estimate("desk.utilization").mean, 2)
    0.25
    """
    several = isinstance(collect, Iterable) and not isinstance(collect, str)
    names = [label("a variable to collect", each) for each in (collect if several else [collect])]
    return Adopted(function_or_path, names)


class Adopted(HousedModel):
    """`given` is the function, or the text that names the script. A worker has only the program."""

    def __init__(self, given: Any, collect: Sequence[str]) -> None:
        self.given = os.fspath(given) if isinstance(given, os.PathLike) else given
        self.collect = list(collect)
        self._path = _split(self.given)[0].absolute() if isinstance(self.given, str) else None
        self.program = self._program()
        self.__name__ = self.program.name
        self._is_planned = False

    def __repr__(self) -> str:
        target = repr(self.given) if isinstance(self.given, str) else self.__name__
        return f"sv.adopt({target}{f', collect={self.collect}' if self.collect else ''})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({} if isinstance(self.given, str) else {"given": None})

    def for_a_study(self) -> "Adopted":
        """The same, with its code and its data as they are now."""
        if self._is_planned:
            return self
        fresh = copy.copy(self)
        fresh.given, fresh.program = self.given, self._program()
        return fresh

    def prepare(self, params: Mapping[str, Any], start: float) -> None:
        """Checks a scenario's parameters. The first also shows how to come to a run."""
        self.program.check(params)
        if not self._is_planned:
            self.program.plan(partial(self._rehearse, start), _copied(params))
            self._is_planned = True

    def housing(
        self, sim: Sim, streams: StreamManager, recorder: Recorder, signs: list[Sign]
    ) -> AbstractContextManager[object]:
        if self.program.uses_scipy:  # scipy would load it unseen, when it is first used
            import_module("scipy.stats")
        sites = Sites(self.program.texts, self.program.packages)
        findings = Findings(sim, streams, recorder, sites, signs)
        findings.note("adopted", self.__name__)

        def on_second_run(*stacks: Stack) -> None:
            findings.refuse(self.program.on_second_run(*stacks))

        return Takeover(findings, on_second_run).in_force()

    def __call__(self, sim: Sim, /, **params: Any) -> None:
        try:
            takeover = current()
        except UsageError:
            raise UsageError(
                "An adopted model cannot be called from another model. Give it to sv.run itself."
            ) from None
        findings, result = takeover.findings, Result()
        with suppress(Halt):
            result = self.program.run(takeover, params)
            if not findings.refusal:
                self._run_out(takeover)
        if findings.refusal:
            raise findings.refusal
        self._add_outputs(takeover, result)

    def _program(self) -> Program:
        if self._path is None:
            return Function(self.given)
        shown, target = _split(self.given)
        return Script(shown if shown.absolute() == self._path else self._path, target, self.collect)

    def _rehearse(self, start: float, function: Callable[[Takeover], Any]) -> Any:
        rehearsal = _Rehearsal(self, function)
        try:
            Experiment(rehearsal, 0, start=start).run(0)
        except Halt:
            return rehearsal.found
        except UsageError:
            raise
        except (Exception, SystemExit) as error:
            raise UsageError(f"Loading {self._shown()} failed: {summary_of(error)}") from error

    def _shown(self) -> str:
        return str(_split(self.given)[0]) if isinstance(self.given, str) else self.__name__

    def _run_out(self, takeover: Takeover) -> None:
        """To the study's own end, if it has one."""
        sim, recorder = takeover.findings.sim, takeover.findings.recorder
        if not takeover.clock.is_claimed:
            raise Unadoptable(f"{self.__name__} makes no simpy.Environment. {self._where_else()}")
        if sim.until is not None:
            recorder.env.advance()
            recorder.window.run_out()
        elif not recorder.env.started:
            raise Unadoptable(
                f"{self.__name__} never runs its clock. Give until= or --until, or name the "
                "function that calls env.run."
            )

    def _where_else(self) -> str:
        program = self.program
        if isinstance(program, Script) and not program.target and (names := program.functions()):
            choices = " or ".join(map(program.how_to_name, names))
            return f"Name the function that makes one run: {choices}."
        return (
            "An environment that an installed library makes cannot be adopted, and a model that "
            "takes `sim` needs no adopting."
        )

    def _add_outputs(self, takeover: Takeover, result: Result) -> None:
        findings = takeover.findings
        recorder, env = findings.recorder, findings.recorder.env
        outputs: dict[str, float] = {}
        for name in self.collect:
            outputs |= collected_outputs(name, list(_spaces(takeover)))
        if result.code is not None:
            is_listed = type(result.returned) in (tuple, list)
            names = findings.sites.returned_names(result.code) if is_listed else []
            outputs |= returned_outputs(result.returned, self.__name__, names)
        outputs = {f"{name}_2" if recorder.has(name) else name: x for name, x in outputs.items()}
        for name, value in outputs.items():
            recorder.add_function(name, partial(float, value))
            if findings.sim.warmup != env.origin:
                findings.note("own warm-up", name)
        recorder.put_first(outputs)
        if outputs and findings.sim.until is not None and env.asked_end not in (0, env.now):
            findings.note("other end", f"{env.asked_end:.12g}")


class _Rehearsal(HousedModel):
    def __init__(self, adopted: Adopted, function: Callable[[Takeover], Any]) -> None:
        self._adopted, self._function = adopted, function
        self.found: Any = None

    def housing(self, *given: Any) -> AbstractContextManager[object]:
        return self._adopted.housing(*given)

    def __call__(self, sim: Sim) -> None:
        self.found = self._function(current())
        raise Halt


def _copied(params: Mapping[str, Any]) -> dict[str, Any]:
    return Parameters(params, StreamManager(0), reseeds=False).values


def _split(given: str) -> tuple[Path, str]:
    """Into the file, and what is named in it. A path may have a colon too."""
    file, _, target = given.rpartition(":")
    is_named = file and re.fullmatch(r"[\w.]+", target) and not target.endswith(".py")
    return (Path(file), target) if is_named else (Path(given), "")


def _spaces(takeover: Takeover) -> Iterator[Mapping[str, Any]]:
    """Where a variable may be: in the functions that ran the clock, in their objects, or global."""
    clock = takeover.clock
    frames = dict.fromkeys(frame for frame, _ in (*clock.running[::-1], *clock.made[::-1]))
    own = [each.f_locals for each in frames if each.f_code.co_name != "<module>"]
    yield from own
    yield from (fields_of(each["self"]) or {} for each in own if "self" in each)
    yield from takeover.spaces
