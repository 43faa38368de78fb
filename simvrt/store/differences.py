"""In words, how the study that is asked for differs from the one that a store holds."""

import reprlib
from collections.abc import Iterable, Iterator
from typing import Any

from simvrt.recording.moments import format_moment
from simvrt.store.description import Description
from simvrt.store.plain import moment_from, sampling_from


def differences(stored: Description, asked: Description) -> Iterator[str]:
    if stored["seed"] != asked["seed"]:
        yield _differ("the seed", stored["seed"], asked["seed"])
    for key in "until", "warmup", "cycle", "period", "start":
        old, new = stored.get(key), asked[key]  # older formats lack the last three
        if old != new:
            yield _differ(key, _shown(old), _shown(new))
    if stored["keep"] != asked["keep"]:
        yield _differ("keep", stored["keep"], asked["keep"])
    yield from _source_differences(stored, asked)
    for module, digest in stored.get("installed", {}).items():
        if asked["installed"].get(module, digest) != digest:
            yield f"the source of the installed module {module} differs"
    old, new = ({each["name"]: each for each in study["scenarios"]} for study in (stored, asked))
    if old.keys() != new.keys():
        yield _differ("the set of scenarios", _names(old), _names(new))
        return
    for name in new:
        yield from _scenario_differences(old[name], new[name])


def _scenario_differences(there: dict[str, Any], here: dict[str, Any]) -> Iterator[str]:
    where = f" of scenario {here['name']!r}" if here["name"] else ""
    for key in {**there["hashes"], **here["hashes"]}:
        if there["hashes"].get(key) != here["hashes"].get(key):
            what, old, new = f"the parameter {key!r}{where}", _value(there, key), _value(here, key)
            yield f"{what} differs" if old == new else _differ(what, old, new)
    if there["sampling"] != here["sampling"]:
        old, new = (repr(sampling_from(each["sampling"])) for each in (there, here))
        yield _differ(f"the sampling{where}", old, new)


def _source_differences(stored: Description, asked: Description) -> Iterator[str]:
    old, new = stored["source"], asked["source"]
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    # A built-in model keeps its behaviour from release to release, though not its text.
    if stored["code"] == asked["code"] and asked["code"].startswith("sv.models."):
        changed = [name for name in changed if name != asked["model"]]
    if changed:
        yield f"the model's source differs, in {', '.join(changed[:5])}"
        for name in "Python", "simvrt":
            if (then := stored["versions"][name]) != asked["versions"][name]:
                yield f"it was read by {name} {then}, which may read the same source otherwise"


def _shown(value: Any) -> str:
    return repr(value) if isinstance(value, str | None) else format_moment(moment_from(value))


def _differ(what: str, old: object, new: object) -> str:
    return f"{what} is {old} there and {new} here"


def _names(scenarios: Iterable[str]) -> str:
    return reprlib.repr([name for name in scenarios if name])


def _value(scenario: dict[str, Any], parameter: str) -> str:
    params = scenario["params"]
    return reprlib.repr(params[parameter]) if parameter in params else "not set"
