"""What a script and a function have in common, as code to adopt."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import CodeType
from typing import Any, NamedTuple

from simvrt.adoption.calls import scope_of
from simvrt.adoption.clocks import Stack
from simvrt.adoption.takeover import Takeover


class Result(NamedTuple):
    returned: Any = None
    code: CodeType | None = None  # of the function that returned it


class Program(ABC):
    """The code as it was at one moment. It can be pickled, and no run changes it."""

    name: str
    texts: dict[str, str]  # by file
    packages: frozenset[str] = frozenset()  # installed ones that count as the user's own

    @property
    def uses_scipy(self) -> bool:
        return any("rvs" in text for text in self.texts.values())

    @abstractmethod
    def check(self, params: Mapping[str, Any]) -> None:
        """Refuses those that set nothing."""

    @abstractmethod
    def plan(self, rehearse: Callable[[Callable[[Takeover], Any]], Any], params: Any) -> None:
        """Before the runs. `rehearse` calls a function in a run that is thrown away."""

    @abstractmethod
    def run(self, takeover: Takeover, params: Mapping[str, Any]) -> Result:
        """Executes a fresh copy of the code."""

    @abstractmethod
    def how_to_name(self, function: str) -> str:
        """Tells the user how to adopt this function of the code in place of the present one."""

    def on_second_run(self, made: Stack, running: Stack, again: Stack) -> str:
        """The stacks are those that made the first environment, ran it, and ask for another."""
        shared = {frame for frame, _ in again}
        own, runs = ([f for f, _ in each if f not in shared] for each in (made, running))
        own, runs = ([f for f in each if f.f_code.co_name[0] != "<"] for each in (own, runs))
        cause = f"{self.name} makes several runs of its own, but simvrt makes the replications."
        if own and (own[0].f_code.co_name != "__init__" or runs):
            function = runs[0] if own[0].f_code.co_name == "__init__" else own[0]
            name = scope_of(function.f_code)
            return f"{cause} Name the function that makes one run: {self.how_to_name(name)}."
        return f"{cause} {self._without_function(made, again)}"

    def _without_function(self, made: Stack, again: Stack) -> str:
        return "Put one run in a function, and name that. A run has just one environment."


@contextmanager
def ending_at_exit() -> Iterator[None]:
    """`sys.exit` ends a run as it would the script, unless it tells of a failure."""
    try:
        yield
    except SystemExit as stop:
        if stop.code:
            raise
