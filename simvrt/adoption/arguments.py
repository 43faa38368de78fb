"""The arguments of the function that makes one run, where the user has given none."""

import inspect
import re
import reprlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from simvrt.adoption import clocks, generators
from simvrt.adoption.patches import current
from simvrt.errors import Unadoptable

_RUN = re.compile(
    r"(((main|random|rng|base|master)_)?seed|random_(no|number)_set|random_state"
    r"|(run|rep|replication|replica|trial|iteration)(_?(n|no|nr|num|number|id|idx|index))?)"
)
_MANY = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
_PLAIN = int, float, str, tuple, list, dict
_DEEPEST = 2  # as in run(model), where the model needs its settings


class _Unfilled(Exception):
    """The names are those of the arguments."""


def names_of(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind not in _MANY]


def call_of_run(
    target: Any, method: str, params: Mapping[str, Any], space: Mapping[str, Any]
) -> Callable[[], Any]:
    """That of a function; or of a class's `method`, on a new object."""
    try:
        if method in ("", "__init__"):
            return _call(target, params, space)
        if isinstance(inspect.getattr_static(target, method), staticmethod | classmethod):
            return _call(getattr(target, method), params, space)
        make = _call(target, params, space)
        _call(partial(getattr(target, method), None), params, space)  # as a check
    except _Unfilled as error:
        raise Unadoptable(
            f"The function needs a value for {', '.join(map(repr, error.args))}. Give it in "
            f"params, or as --set {error.args[0]}=VALUE."
        ) from None
    return lambda: _call(getattr(make(), method), params, space)()


def shown(function: Callable[..., Any], given: Any, named: Any) -> dict[str, Any]:
    """The arguments of this call, defaults included."""
    with suppress(TypeError):  # the call itself will say what is wrong
        bound = inspect.signature(function).bind(*given, **named)
        bound.apply_defaults()
        return dict(bound.arguments)
    return {}


def as_text(values: Mapping[str, Any]) -> dict[str, str]:
    """Those that are plain settings, and no seeds."""
    plain = {
        k: x for k, x in values.items() if isinstance(x, _PLAIN) and not _RUN.fullmatch(k.lower())
    }
    return {name: reprlib.repr(value) for name, value in plain.items() if value not in ((), [], {})}


def _call(
    function: Callable[..., Any],
    params: Mapping[str, Any],
    space: Mapping[str, Any],
    depth: int = _DEEPEST,
) -> Callable[[], Any]:
    """The call with those `params` that it takes, and with what any other needed argument asks for.

    That is the run's number for a seed, the environment, a generator, or else a new object of the
    class in the `space` that it is named after, as `Experiment()` for `experiment`.
    """
    signature, missing = inspect.signature(function), []
    makers: dict[str, Callable[[], Any]] = {}
    for name, parameter in signature.parameters.items():
        if name in params:
            makers[name] = _constant(params[name])
        elif parameter.default is parameter.empty and parameter.kind not in _MANY:
            if maker := _maker(parameter, space, depth):
                makers[name] = maker
            else:
                missing.append(name)
    if missing:
        raise _Unfilled(*missing)

    def made() -> Any:
        bound = signature.bind_partial()
        bound.arguments.update({name: make() for name, make in makers.items()})
        return function(*bound.args, **bound.kwargs)

    return made


def _constant(value: object) -> Callable[[], Any]:
    return lambda: value


def _maker(
    parameter: inspect.Parameter, space: Mapping[str, Any], depth: int
) -> Callable[[], Any] | None:
    name = parameter.name.lower()
    if name in ("env", "environment"):
        return clocks.Environment
    if name == "rng":
        return generators.Generator
    if _RUN.fullmatch(name):
        return _constant(current().findings.sim.run)
    annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
    for key, kind in space.items() if depth else ():
        is_own = isinstance(kind, type) and kind.__module__ not in ("builtins", "typing")
        if is_own and (key == annotation or key.lower() == name.replace("_", "")):
            try:
                return _call(kind, {}, space, depth - 1)
            except (_Unfilled, ValueError):
                return None
    return None
