"""What a run did besides giving its outputs. Stores hold these names."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

SignKind: TypeAlias = Literal[
    "parameter drawn from",  # it holds a generator
    "shared parameter",  # the same, but not seeded anew, so as to match a store of format 1
    "parameter changed",
    "own generator",  # the subject is where it was made, and the detail stands for its seed
    "dropped",  # something that the model returned, and that is no output
    "file read",  # the detail is a digest of its bytes
    "variable changed",  # one that outlives the run; the detail says what it seems to be
    # Of plain SimPy code that was adopted:
    "adopted",
    "stream found",  # the detail is where it is drawn from
    "place found",  # a resource, a store or a container; the detail is its class, and where
    "argument found",  # of the call that makes the run; the detail is its value
    "own warm-up",  # the study has a warm-up, which does not reach this output
    "draw not adopted",  # the subject says what draws, and where
    "place not adopted",  # the detail says why
    "file not written",
    "other end",  # the subject is the time to which the code itself asks to run
    # These are found by repeating runs, and are kept with the first record.
    "shared state",  # a changed variable on which outputs depend
    "shared generator",
    "log lost",
    "log kept",
    "draws read",  # a source whose values reach code that does not say so; see `execution.decoys`
    "not repeated",  # a stored run, on resuming; no store holds this one
]

# A stray habit shows at once, and two runs tell a fixed seed from one that varies.
WATCHED_RUNS = 2
EVERY_SOURCE = ""  # as the subject of a sign
UNSEEDED = "none"  # the detail of a generator whose seed is not known starts so


class Sign(NamedTuple):
    kind: SignKind
    subject: str
    detail: str = ""


def subjects(signs: Iterable[Sign], kind: SignKind) -> list[str]:
    return list(dict.fromkeys(sign.subject for sign in signs if sign.kind == kind))
