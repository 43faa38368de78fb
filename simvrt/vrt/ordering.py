"""The order in which outputs are shown."""

import re
from collections.abc import Collection

from simvrt.kernel.classes import class_of, family_of

_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)")


def in_families(outputs: Collection[str]) -> tuple[str, ...]:
    """As the model made them. But classes come by chance, so they are sorted, after their own."""
    families = {name: of for name in outputs if (of := family_of(name)) and of in outputs}
    places = {name: place for place, name in enumerate(outputs)}
    last: dict[str, int] = {}  # for each monitor with classes, the place of its last own output
    for name, family in families.items():
        monitor = class_of(name)[0]
        last[monitor] = max(last.get(monitor, 0), places[family])

    def key(name: str) -> tuple[int, list[str | float], int]:
        if name not in families:
            return places[name], [], 0
        monitor, label = class_of(name)
        parts = _NUMBER.split(label)  # texts and numbers in turn, so that 9 comes before 10
        words = [float(part) if index % 2 else part for index, part in enumerate(parts)]
        return last[monitor], words, places[families[name]]

    return tuple(sorted(outputs, key=key))
