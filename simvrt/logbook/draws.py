"""The `Sim` of a logged run, whose draws are written down as the model gets them."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeVar, cast

import simpy

from simvrt.logbook.book import Logbook
from simvrt.models.schedule import Schedule
from simvrt.models.sim import Sim
from simvrt.models.stand_ins.generator import Generator, GeneratorCore
from simvrt.models.stand_ins.standard import Random, RandomCore
from simvrt.recording.recorder import Recorder
from simvrt.recording.sources import Draw
from simvrt.streams import StreamManager

StandIn = TypeVar("StandIn", Random, Generator)


class LoggedSim(Sim):
    def __init__(self, streams: StreamManager, recorder: Recorder, book: Logbook) -> None:
        super().__init__(streams, recorder)
        self._book = book
        self._logged: dict[Draw, Draw] = {}
        self._is_drawing = False  # one method of a stand-in may call another

    def stream(self, name: str) -> Draw:
        return self._with_log(name, super().stream(name))

    def source(self, name: str, distribution: Any) -> Draw:
        return self._with_log(name, super().source(name, distribution))

    def arrivals(self, name: str, rates: Schedule) -> Callable[[], float]:
        return _Method(partial(self._draw, name), super().arrivals(name, rates))

    def random(self, name: str) -> Random:
        return self._with_logged_methods(name, super().random(name), RandomCore)

    def rng(self, name: str) -> Generator:
        return self._with_logged_methods(name, super().rng(name), GeneratorCore)

    def name(self, name: object, process: simpy.Process | None = None) -> None:
        super().name(name, process)
        if entity := self._book.entity_of(process or self.env.active_process):
            entity.call(str(name))

    def _with_log(self, name: str, draw: Draw) -> Draw:
        if draw not in self._logged:
            self._logged[draw] = cast(Draw, _LoggedDraw(partial(self._draw, name), draw))
        return self._logged[draw]

    def _with_logged_methods(self, name: str, stand_in: StandIn, core: type) -> StandIn:
        for method in vars(core):
            if not method.startswith("_") or method == "_of_family":
                vars(stand_in)[method] = _Method(
                    partial(self._draw, name), getattr(stand_in, method)
                )
        return stand_in

    def _draw(self, name: str, draw: Callable[..., Any], /, *given: Any, **named: Any) -> Any:
        if self._is_drawing:
            return draw(*given, **named)
        self._is_drawing = True
        try:
            value = draw(*given, **named)
        finally:
            self._is_drawing = False
        self._book.write(self._book.actor, "draw", name, value=value)
        return value


class _Method:
    """As with a function, its copy is itself."""

    def __init__(self, logged: Callable[..., Any], original: Callable[..., Any]) -> None:
        self._logged, self._original = logged, original
        self.__name__ = self.__qualname__ = getattr(original, "__name__", "draw")

    def __call__(self, *given: Any, **named: Any) -> Any:
        return self._logged(self._original, *given, **named)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return repr(self._original)


class _LoggedDraw(_Method):
    def __init__(self, logged: Callable[..., Any], original: Draw) -> None:
        super().__init__(logged, original)
        self.take = _Method(logged, original.take)
