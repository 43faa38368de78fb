"""A study in plain values: all that its runs depend on."""

import hashlib
import json
import platform
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias

from simvrt.adoption.model import Adopted
from simvrt.adoption.script import Script
from simvrt.errors import UsageError
from simvrt.execution.experiment import Experiment
from simvrt.execution.introspection import syntax
from simvrt.execution.introspection.origin import is_users
from simvrt.execution.sharing.variables import Variables
from simvrt.store.fingerprint import Fingerprint
from simvrt.store.literals import as_code
from simvrt.store.plain import moment_to_plain, plain, sampling_to_plain

Description: TypeAlias = dict[str, Any]

_LONGEST_PART = 100_000  # characters; a longer one is data, of which a hash is enough


def describe(
    experiments: Mapping[str, Experiment], rule: str | None, kind: Mapping[str, Any]
) -> Description:
    """`kind` says what to load it as. `rule` is the one that chooses the warm-up, if any."""
    try:
        return _described(experiments, rule, kind)
    except RecursionError:
        raise UsageError(
            "The model refers to objects that are nested too deeply to describe, such as a long "
            "linked list. Build them inside the model."
        ) from None


def _described(
    experiments: Mapping[str, Experiment], rule: str | None, kind: Mapping[str, Any]
) -> Description:
    first, code = next(iter(experiments.values())), Fingerprint()
    call = _read(first.model, code)
    scenarios = [
        {
            "name": name,
            "params": {key: plain(value) for key, value in each.params.items()},
            "code": {key: as_code(value) for key, value in each.params.items()},
            "hashes": {key: _hashed(code.of(value)) for key, value in each.params.items()},
            "sampling": sampling_to_plain(each.sampling),
        }
        for name, each in experiments.items()
    ]
    code.finish()
    parts = code.parts | ({} if call == first.name else {"the model": f"# the model: {call}"})
    study = {
        "kind": kind,
        "versions": versions(),
        "model": first.name,
        "code": as_code(first.model),
        "source": {
            name: text if len(text) < _LONGEST_PART else _hashed(text)
            for name, text in parts.items()
        },
        "seed": first.seed,
        "until": moment_to_plain(first.until),
        "warmup": rule or moment_to_plain(first.warmup),
        "cycle": first.cycle,
        "period": first.period,
        "start": first.start or None,
        "installed": _installed_sources(experiments),
        "keep": sorted(first.keep),
        "scenarios": scenarios,
    }
    return dict(json.loads(json.dumps(study)))


def _read(model: object, code: Fingerprint) -> str:
    """Adds the parts of the model to the `code`, and gives the text of the model itself."""
    if not isinstance(model, Adopted):
        return code.of_model(model)
    if isinstance(program := model.program, Script):
        for module, source in ({"": program.script} | program.modules).items():
            for name, text in syntax.statements(source.text):
                key = f"{module}.{name}" if module else name
                code.parts[key] = f"{code.parts.get(key, '')}\n{text}".lstrip()
        return f"adopted {program.target} {model.collect}"
    return f"adopted {code.of_model(model.given)} {model.collect}"


def _installed_sources(experiments: Mapping[str, Experiment]) -> dict[str, str]:
    """If the model is part of an installed package, a hash of each module of it that it uses."""
    modules = Variables(*experiments.values()).modules
    texts = {n: syntax.module_text(each) for n, each in modules.items() if not is_users(each)}
    return {name: _hashed(text) for name, text in texts.items() if text}


@cache
def versions() -> dict[str, str]:
    libraries = map(import_module, ("simvrt", "simpy", "numpy", "scipy"))
    found = {each.__name__: getattr(each, "__version__", "unknown") for each in libraries}
    return {"Python": platform.python_version()} | found


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()
