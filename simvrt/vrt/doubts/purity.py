"""Signs that a run depends on more than the model, its parameters, the seed and its number."""

from collections.abc import Iterator, Sequence

from simvrt.cautions import Cause, Caution
from simvrt.recording.record import Record
from simvrt.recording.signs import UNSEEDED, WATCHED_RUNS, Sign, subjects
from simvrt.vrt.doubts import adopted

_MOST_NAMED = 4
_USE_STREAMS = "Draw from sim.source, sim.random(name) or sim.rng(name) instead."


def warnings(records: Sequence[Record]) -> list[str]:
    signs = _signs(records)
    # Stray draws make repeated runs differ too, so until they are gone, that shows nothing more.
    found = list(_on_randomness(records, signs)) or list(_on_shared_state(signs))
    if adopted.is_adopted(records):
        found += adopted.warnings(records)
    if logs := subjects(signs, "log lost"):
        text = (
            f"The model adds to {_listed(logs)}, but runs were made on workers, which add to "
            "copies of their own. Yours lacks those runs. The estimates do not. To fill it, use "
            "workers=1 and no executor."
        )
        found.append(Caution(text, Cause.IMPURE, "log"))
    if dropped := subjects(signs, "dropped"):
        text = (
            f"The model returns {', '.join(dropped[:_MOST_NAMED])}, of which no output is made. "
            "Return named numbers, as in {'wait': 1.5}, or record the values with sim.tally."
        )
        found.append(Caution(text, Cause.IMPURE, "returned"))
    if params := subjects(signs, "parameter drawn from"):
        text = (
            f"The model draws from a random generator in the parameter {_listed(params)}. Each run "
            "gets it seeded anew from the study's seed, so the intervals hold, but no technique "
            "acts on those draws. To narrow the intervals, give the distribution to sim.source, "
            "or draw from sim.rng(name)."
        )
        found.append(Caution(text, Cause.GAIN, "generator in params"))
    return list(found)


def remarks(records: Sequence[Record]) -> Iterator[str]:
    """What is worth knowing, and no cause for doubt."""
    signs = _signs(records)
    if adopted.is_adopted(records):
        yield from adopted.remarks(records)
    if params := subjects(signs, "parameter changed"):
        yield (
            f"The runs change the parameter {_listed(params)}. Each has a copy of its own, so "
            "yours is as it was. To fill a log, give the model its `append` instead, and use "
            "workers=1."
        )
    if logs := subjects(signs, "log kept"):
        yield (
            f"The runs were kept in this process, since workers could not add to {_listed(logs)}. "
            "To use more cores and go without that, give workers=."
        )
    if subjects(signs, "not repeated"):
        yield (
            "No stored run was repeated as a check, since that could add to the model's files, "
            "databases or figures. If data, a setting or a library has changed, use a new store."
        )
    places = subjects(signs, "own generator")
    if places and not _fixed_seeds(records) and not subjects(signs, "parameter drawn from"):
        yield (
            f"The model seeds a generator of its own for each run ({places[0]}). No technique "
            "acts on its draws, as they would on those of sim.rng(name) or sim.random(name)."
        )


def _on_randomness(records: Sequence[Record], signs: list[Sign]) -> Iterator[Caution]:
    strays = dict.fromkeys(name for record in records for name in record.stray_generators)
    for name in () if adopted.is_adopted(records) else strays:  # which seeds them for each run
        text = (
            f"The model seeds or draws from the global generator of `{name}`. The study's seed "
            f"does not govern those draws, and after a call of {name}.seed every run may repeat "
            f"them. Remove any such call. {_USE_STREAMS}"
        )
        yield Caution(text, Cause.IMPURE, name)
    if params := subjects(signs, "shared parameter"):
        text = (
            f"Every run repeats the draws of the generator in the parameter {_listed(params)}, so "
            "the intervals are wrong. The store's runs were made so, and new ones must match "
            "them. Use a new store, in which each run gets the generator seeded anew."
        )
        yield Caution(text, Cause.IMPURE, "generator in params")
    if shared := subjects(signs, "shared generator"):
        text = (
            f"The model draws from {_listed(shared)}, a generator that all runs share. The study's "
            "seed does not govern those draws, and each worker repeats the same ones. "
            f"{_USE_STREAMS}"
        )
        yield Caution(text, Cause.IMPURE, "generator")
    elif (places := _fixed_seeds(records)) and adopted.is_adopted(records):
        yield adopted.on_fixed_seed(places[0])
    elif places:
        text = (
            f"The model makes a random generator of its own ({places[0]}). With a fixed seed, "
            "every run repeats its draws and the intervals are wrong; with none, the study cannot "
            f"be repeated. {_USE_STREAMS} Data that all runs should share can be drawn outside "
            "the model."
        )
        yield Caution(text, Cause.IMPURE, "generator")


def _on_shared_state(signs: list[Sign]) -> Iterator[Caution]:
    if names := subjects(signs, "shared state"):
        text = (
            "The runs depend on each other, so the intervals cannot be trusted: a run gave other "
            f"outputs when it came after another. What one run leaves in {_listed(names)} is still "
            "there for the next. Create it inside the model, or reset it at the model's start."
        )
        yield Caution(text, Cause.IMPURE, "state")


def _fixed_seeds(records: Sequence[Record]) -> list[str]:
    """The places at which the first runs all made a generator with the same seed, or with none."""
    watched = records[:WATCHED_RUNS]
    common = (sign for sign in _signs(watched) if all(sign in each.signs for each in watched))
    if len(records) == 1:  # there is no other run to repeat its draws
        common = (sign for sign in common if sign.detail.startswith(UNSEEDED))
    return subjects(common, "own generator")


def _signs(records: Sequence[Record]) -> list[Sign]:
    return [sign for record in records for sign in record.signs]


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"`{name}`" for name in names[:_MOST_NAMED])
    return f"{shown} and others" if len(names) > _MOST_NAMED else shown
