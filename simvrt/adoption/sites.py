"""Readable names for the streams and the resources that lines of the user's code make.

A name comes from the text of the line, and from its place among like lines of its function. So it
is the same in every run and every scenario, and outlasts an edit elsewhere.
"""

import ast
import linecache
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from pathlib import Path
from types import CodeType, FrameType

from simvrt.adoption.calls import SAMPLERS, Calls, calls_in, scope_of
from simvrt.execution.introspection.origin import RUN_MODULE, is_users_own

_PLAIN = ast.Name, ast.Constant, ast.Attribute, ast.JoinedStr, ast.FormattedValue, ast.Load


class Sites:
    """`texts` are those of the user's files. Installed `packages` count as the user's too."""

    def __init__(self, texts: Mapping[str, str], packages: frozenset[str]) -> None:
        self._texts, self._packages = texts, packages

    def is_users(self, frame: FrameType) -> bool:
        if is_users_own(frame.f_code.co_filename):
            return True
        return str(frame.f_globals.get("__name__")).partition(".")[0] in self._packages

    def is_drawer(self, frame: FrameType) -> bool:
        """Whether a draw that is made there is the model's."""
        return self.is_users(frame) or is_sampling_library(str(frame.f_globals.get("__name__")))

    def frames(self, frame: FrameType | None) -> Iterator[FrameType]:
        """Those of the user's code in this run, from the innermost out."""
        while frame is not None and frame.f_globals.get("__name__") != RUN_MODULE:
            if self.is_users(frame) and frame.f_code.co_filename != "<string>":
                yield frame
            elif frame.f_code.co_filename == "<string>" and frame.f_code.co_name != "__init__":
                yield frame  # given to `exec`; that other is a dataclass's
            frame = frame.f_back

    def stream(self, frame: FrameType) -> tuple[str, FrameType]:
        """The name of the draws that are made there, and the outermost frame that it rests on."""
        inner, last = "", frame
        for last in self.frames(frame):
            site = self._file(last).site(last.f_code, last.f_lasti)
            if not site.is_wrapper:
                return ".".join(filter(None, [site.scope, site.label])) + inner, last
            inner = inner if site.is_alone else f".{site.label}{inner}"
        return scope_of(last.f_code) + inner, last

    def variable(self, frame: FrameType, shared: set[FrameType]) -> tuple[str, FrameType]:
        """The name of the object that is made there, with "#" where a number should go.

        If it is an attribute of one of several objects, the name begins with that object's. The
        `shared` frames are those that set up the whole model.
        """
        parts: list[str] = []
        frames = list(self.frames(frame))
        for each in frames:
            file = self._file(each)
            found = file.variable(each.f_code, each.f_lasti)
            if found.is_returned or (parts and file.is_super(each.f_code, each.f_lasti)):
                continue
            if parts and not file.is_repeated(each.f_code, each.f_lasti):
                break
            keys = [_key(key, each) for key in found.keys] + ["#"] * found.is_numbered
            parts[:0] = [found.name, *keys] if found.name else keys
            if not found.is_attribute or each.f_code.co_name != "__init__" or each in shared:
                break
        return ".".join(parts), next(iter(frames), frame)

    def generator(self, frame: FrameType) -> tuple[str, object]:
        """As `variable`, for a generator, with any object whose attribute it becomes.

        One inside a distribution is called after that.
        """
        for each in self.frames(frame):
            found = self._file(each).variable(each.f_code, each.f_lasti)
            owner = type(each.f_locals.get("self")) if each.f_code.co_name == "__init__" else None
            samples = owner and any(not SAMPLERS.isdisjoint(vars(e)) for e in owner.__mro__)
            if not found.is_returned and not samples:
                keys = [_key(key, each) for key in found.keys] + ["#"] * found.is_numbered
                holder = each.f_locals.get("self") if found.is_attribute else None
                return ".".join([found.name or "generator", *keys]), holder
        return "generator", None

    def returned_names(self, code: CodeType) -> list[str]:
        """Those of the variables in the tuple that this function returns, if that is plain."""
        return calls_in(self._text(code.co_filename)).returned_names(code)

    def _file(self, frame: FrameType) -> Calls:
        return calls_in(self._text(frame.f_code.co_filename))

    def _text(self, file: str) -> str:
        return self._texts[file] if file in self._texts else "".join(linecache.getlines(file))


def is_sampling_library(module: str) -> bool:
    """One whose draws are always those of the model that calls it."""
    return module.partition(".")[0] == "sim_tools"


def where(frame: FrameType) -> str:
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"


def _key(node: ast.expr, frame: FrameType) -> str:
    """Its value, if that can be had without calling anything."""
    if all(isinstance(each, _PLAIN) for each in ast.walk(node)):
        with suppress(Exception):
            value = eval(ast.unparse(node), frame.f_globals, dict(frame.f_locals))
            if isinstance(value, str | int | Enum):
                text = str(value.name if isinstance(value, Enum) else value)
                return text.translate(str.maketrans("[]()#,", "______"))
    return "#"
