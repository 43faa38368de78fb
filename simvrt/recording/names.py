"""How a control is named."""

from typing import NamedTuple


class Variable(NamedTuple):
    """A function of the state. `family` says which, and `name` of what monitor or source."""

    family: str
    name: str


class Control(NamedTuple):
    """The sum over a source's draws of a feature of the state times a score of the draw."""

    layer: int  # the lower, the likelier to matter
    source: str
    score: int = 0
    feature: tuple[Variable, ...] = ()  # their product
    bin: int | None = None  # if set, the feature is whether its variable lies in this bin
