"""Sends each call of a generator's method to the stream of the line that makes it."""

from collections.abc import Callable
from types import FrameType
from typing import Any

from simvrt.errors import UsageError
from simvrt.kernel import native

Draw = Callable[..., Any]


class Router:
    """It takes the place of the method, and falls back on the `original`.

    `find` is asked once for each line. It gives the draw, and the outermost frame that decides.
    """

    def __init__(
        self, name: str, find: Callable[[FrameType], tuple[Draw, FrameType]], original: Draw
    ) -> None:
        self.__name__, self._find, self._original = name, find, original
        self._known: dict[int, Any] = {}  # by line: a draw, or for a wrapper a table of its callers
        self._codes: list[Any] = []  # kept alive, since their addresses are in those keys

    def __call__(self, *given: Any, **named: Any) -> Any:
        try:
            return self.draw_for(native.calling_frame())(*given, **named)
        except (UsageError, TypeError):  # the original may take these, or has its own error
            pass
        return self._original(*given, **named)

    def __deepcopy__(self, memo: object) -> Any:
        return self

    def draw_for(self, frame: Any) -> Any:
        found, caller = self._known.get(native.hash_of_frame(frame)), frame
        while type(found) is dict:
            caller = caller.f_back
            found = found.get(native.hash_of_frame(caller))
        return self._add(frame) if found is None else found

    def _add(self, frame: Any) -> Any:
        table, (draw, last) = self._known, self._find(frame)
        while frame is not last:
            self._codes.append(frame.f_code)
            table, frame = table.setdefault(native.hash_of_frame(frame), {}), frame.f_back
        self._codes.append(frame.f_code)
        table[native.hash_of_frame(frame)] = draw
        return draw
