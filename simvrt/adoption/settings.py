"""Gives the variables of a script their parameters' values during one run. See `constants.py`."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple

from simvrt.adoption.findings import Findings
from simvrt.errors import Unadoptable, unknown


class Setting(NamedTuple):
    name: str  # of the parameter
    path: str  # of the variable
    part: str  # the path within that, if any
    value: Any

    @property
    def key(self) -> str:
        return (self.part or self.path).rpartition(".")[2]


class Settings:
    """The changed code calls `value`, `item` and `field`."""

    def __init__(self, findings: Findings, settings: list[Setting]) -> None:
        self._findings, self._env, self.all = findings, findings.recorder.env, settings
        self._unused = {each.name for each in settings}
        self._holders: dict[str, Any] = {}  # of each part that has been set, by the parameter
        self._env.at_start.append(self._check_parts)

    def value(self, path: str, is_shared: bool, own: Any) -> Any:
        """Once the clock runs, a new value of a shared variable is a change of state."""
        for each in self.all:
            if each.path == path and (
                each.name in self._unused or not (is_shared and self._env.started)
            ):
                self._unused.discard(each.name)
                if not each.part:
                    own = each.value
                else:
                    self._holders[each.name] = set_part(own, each.part, each.value, each.name)
        return own

    def item(self, holder: Any, key: str, own: Any) -> Any:
        """As in `scenario.nurses = 2`, which would undo a setting of `Scenario.nurses`."""
        for each in () if self._env.started else self.all:
            if each.key == key and self._holds(holder, each):
                self._unused.discard(each.name)
                return each.value
        return own

    def field(self, path: str) -> Callable[[Any], Any]:
        """A decorator for a dataclass or a named tuple, whose objects then get that field."""
        field = path.rpartition(".")[2]

        def decorate(kind: Any) -> Any:
            method = "__new__" if issubclass(kind, tuple) else "__init__"
            original = getattr(kind, method)
            signature = inspect.signature(original)

            @wraps(original)
            def make(*given: Any, **named: Any) -> Any:
                bound = signature.bind_partial(*given, **named)
                bound.apply_defaults()
                bound.arguments[field] = self.value(path, False, bound.arguments.get(field))
                return original(*bound.args, **bound.kwargs)

            if field in signature.parameters:
                setattr(kind, method, make)
            return kind

        return decorate

    def check_used(self) -> None:
        if self._unused:
            raise Unadoptable(
                f"The run never came to the line that sets {min(self._unused)!r}, so that "
                "parameter would have no effect."
            )

    def _holds(self, holder: Any, setting: Setting) -> bool:
        if setting.part:
            return holder is self._holders.get(setting.name)
        owner = setting.path.rpartition(".")[0]
        if inspect.ismodule(holder):
            return holder.__name__ == owner
        kinds = (holder if isinstance(holder, type) else type(holder)).__mro__
        return any(each.__name__ == owner.rpartition(".")[2] for each in kinds)

    def _check_parts(self) -> None:
        for each in self.all:
            if (
                each.name in self._holders
                and _part(self._holders[each.name], each.key, each.name) is not each.value
            ):
                self._findings.refuse(
                    f"The code changes {each.name} again before it starts the clock, so that "
                    "parameter would not hold. Set the variable that it takes the value from."
                )


def set_part(whole: Any, path: str, value: Any, name: str) -> Any:
    """Sets the item or the attribute at that path, and gives its holder."""
    *steps, last = path.split(".")
    for step in steps:
        whole = _part(whole, step, name)
    _part(whole, last, name)  # which must be there
    if isinstance(whole, Mapping | list):
        whole[_keys(whole)[last]] = value  # type: ignore[index]
    else:
        (setattr if isinstance(whole, type) else object.__setattr__)(
            whole, last, value
        )  # if frozen
    return whole


def _part(whole: Any, step: str, name: str) -> Any:
    known = _keys(whole)
    if step not in known:
        raise Unadoptable(str(unknown(f"part of {name.partition('.')[0]} named", step, known)))
    return whole[known[step]] if isinstance(whole, Mapping | list) else getattr(whole, step)


def _keys(whole: Any) -> dict[str, Any]:
    """By their text."""
    if isinstance(whole, Mapping | list):
        return {
            str(key): key for key in (whole if isinstance(whole, Mapping) else range(len(whole)))
        }
    return {name: name for name in dir(whole) if not name.startswith("_")}
