"""Finds randomness that bypasses a run's streams: global generators, and the model's own."""

import ctypes
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
from numpy.random import bit_generator

from simvrt.execution.introspection.origin import RUN_MODULE, is_users_own
from simvrt.recording.signs import UNSEEDED, Sign
from simvrt.streams.bits import hashed

GLOBAL_GENERATORS = {"random": vars(random)["_inst"], "numpy": vars(np.random.mtrand)["_rand"]}

# Looking costs a quarter of a tiny run, and a stray call shows in the first runs already.
_ALWAYS_LOOK, _THEN_EVERY = 256, 16
_TWISTER = ctypes.c_uint32 * 625  # as numpy keeps it: 624 words, and then the position
_MOST_NOTED = 100  # generators per run; a model may make one for each customer
_ENTROPY = 2**100  # a seed this large came from the operating system
# A generator that is made on behalf of these is none of the model's.
_BYSTANDERS = (
    "simvrt.streams",
    "simvrt.adoption.generators",
    "simvrt.execution.isolation.parameters",
    "numpy.random._pickle",
    "copy",
    "importlib",
    "tempfile",
)


class GlobalGenerators:
    """Notes the states of `random` and `numpy.random` as a run starts."""

    _marking = threading.Lock()

    def __init__(self, run: int) -> None:
        self._looks = run < _ALWAYS_LOOK or run % _THEN_EVERY == 0
        self._first = run == 0
        self._marked = False
        self.used: tuple[str, ...] = ()

    def __enter__(self) -> "GlobalGenerators":
        self._before = _global_states() if self._looks else {}
        self._marked = self._first and self._marking.acquire(blocking=False)
        if self._marked:
            self._marks = _flip_spare_bits()
        return self

    def __exit__(self, *_: object) -> None:
        after = _global_states() if self._looks else {}
        used = {name for name in after if after[name] != self._before[name]}
        if self._marked:
            # Seeding and drawing may end in the very state that the run began with, but unmarked.
            flipped = _flip_spare_bits()
            used |= {name for name in flipped if flipped[name] == self._marks.get(name)}
            self._marking.release()
        if used:
            self.used = tuple(name for name in after if name in used and not _dask_draws_from(name))


def _global_states() -> dict[str, object]:
    """Enough of them to show a draw: of a Mersenne Twister, its second word and its position."""
    words = random.getstate()[1]
    return {"random": (words[1], words[-1]), "numpy.random": _numpys_state()}


def _numpys_state() -> list[object]:
    generator = np.random.get_bit_generator()  # type: ignore[attr-defined]
    if type(generator) is np.random.MT19937:
        # numpy's `state` copies 624 words one by one, which takes a tenth of a short run.
        words = _TWISTER.from_address(generator.ctypes.state_address)
        return [words[1], words[-1]]
    values = generator.state["state"].values()
    return [each.item(1) if isinstance(each, np.ndarray) else each for each in values]


def _flip_spare_bits() -> dict[str, int]:
    """Gives the new first words. No later draw depends on the lowest bit of that word."""
    version, words, gauss = random.getstate()
    random.setstate((version, (words[0] ^ 1, *words[1:]), gauss))
    found = {"random": words[0] ^ 1}
    state: Any = np.random.get_state(legacy=False)
    if state["bit_generator"] == "MT19937":
        state["state"]["key"][0] ^= 1
        np.random.set_state(state)
        found["numpy.random"] = int(state["state"]["key"][0])
    return found


def _dask_draws_from(generator: str) -> bool:
    """Its client and its workers use `random` in the background, which is not the model's doing."""
    threads = " ".join(thread.name for thread in threading.enumerate())
    return generator == "random" and ("IO loop" in threads or "Dask-Default" in threads)


_made: ContextVar[list[Sign] | None] = ContextVar("made", default=None)
_listeners: list[list[Sign]] = []
_unseeded: dict[int, Sign] = {}  # by the generator's id, which a new one may take over
_lock = threading.Lock()
_random_seed, _seed_sequence = random.Random.seed, bit_generator.ISeedSequence


@contextmanager
def own_generators(signs: list[Sign]) -> Iterator[None]:
    """Adds a sign for each generator that is seeded meanwhile, by any route.

    Neither library announces one, so two names that every seeding passes are replaced for a while.
    """
    token = _made.set(signs)
    with _lock:
        _listeners.append(signs)
        _install(_noting_seed, _NotingCheck("ISeedSequence", (), {}))
    try:
        yield
    finally:
        _made.reset(token)
        with _lock:
            _listeners.pop()
            if not _listeners:
                _install(_random_seed, _seed_sequence)
                _unseeded.clear()


def _install(seed: Any, seed_sequence: type) -> None:
    random.Random.seed = seed  # type: ignore[method-assign]
    vars(bit_generator)["ISeedSequence"] = seed_sequence


def _noting_seed(generator: random.Random, a: Any = None, version: int = 2) -> None:
    """`Random()` takes a seed from the system, which counts no more once it is given another."""
    signs, earlier = _made.get(), _unseeded.pop(id(generator), None)
    if signs and earlier in signs and sys._getframe(1).f_code.co_name != "__init__":
        signs.remove(earlier)
    if (sign := _note(a)) and a is None:
        _unseeded[id(generator)] = sign
    _random_seed(generator, a, version)


class _NotingCheck(type):
    """Each of numpy's bit generators asks whether its seed is an `ISeedSequence`."""

    def __instancecheck__(cls, seed: object) -> bool:
        _note(seed)
        return isinstance(seed, _seed_sequence)


def _note(seed: object) -> Sign | None:
    signs = _made.get()
    if signs is not None and len(signs) < _MOST_NOTED and (place := _place(sys._getframe(2))):
        signs.append(Sign("own generator", place, _digest(seed)))
        return signs[-1]
    return None


def _place(frame: FrameType | None) -> str | None:
    """The user's line that led here. In an installed model, the library's line has to do."""
    places = []
    while frame and (module := str(frame.f_globals.get("__name__"))) != RUN_MODULE:
        if any(f"{module}.".startswith(f"{each}.") for each in _BYSTANDERS):
            return None
        code = frame.f_code
        place = f"{Path(code.co_filename).name}, line {frame.f_lineno}, in {code.co_name}"
        if is_users_own(code.co_filename):
            return place
        if module != "random":
            places.append(place)
        frame = frame.f_back
    return places[0] if places else None


def _digest(seed: object) -> str:
    if isinstance(seed, np.random.SeedSequence):
        if isinstance(seed.entropy, int) and seed.entropy > _ENTROPY:
            # The user may have noted that seed, and give each run a child of its own.
            return UNSEEDED + "".join(f".{each}" for each in seed.spawn_key)
        seed = seed.entropy, seed.spawn_key
    return UNSEEDED if seed is None else f"{hashed(repr(seed)):x}"
