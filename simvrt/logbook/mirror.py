"""Tells what has come into a list and what has left it, at little cost in a long queue."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import compress, count, repeat
from operator import is_, is_not
from typing import Any

_SHORT = 32  # a list of up to so many is compared in full

Changes = tuple[list[Any], list[Any]]  # those that came, and those that went


class Mirror:
    """`whole` gives the list's items. `has_left` says whether its first one can have gone."""

    def __init__(
        self, whole: Callable[[Any], list[Any]], has_left: Callable[[Any], bool] = lambda _: True
    ) -> None:
        self._whole, self._has_left = whole, has_left
        self._seen: deque[Any] = deque()

    def __len__(self) -> int:
        return len(self._seen)

    def changes(self, items: Sequence[Any]) -> Changes:
        """Since the last call."""
        is_long = len(self._seen) > _SHORT and isinstance(items, list | deque)
        if is_long and (found := self._at_the_ends(items)):
            return found
        earlier, now = list(self._seen), self._whole(items)
        self._seen = deque(now)
        return _between(earlier, now)

    def _at_the_ends(self, items: Sequence[Any]) -> Changes | None:
        """A queue mostly gains one at its back, or loses one at its front."""
        seen, growth = self._seen, len(items) - len(self._seen)
        if abs(growth) > 1:
            return None
        first, last = items[0], items[-2 if growth > 0 else -1]
        if first is not seen[1 if growth < 0 else 0] or last is not seen[-1]:
            return None
        if growth > 0:
            seen.append(items[-1])
            return [seen[-1]], []
        if growth < 0:
            return ([], [seen.popleft()]) if self._has_left(seen[0]) else None
        return [], []


def _between(earlier: list[Any], now: list[Any]) -> Changes:
    same = next(compress(count(), map(is_not, earlier, now)), min(len(earlier), len(now)))
    if len(earlier) == len(now) + 1 and not any(map(is_not, earlier[same + 1 :], now[same:])):
        gone = earlier[same]  # a list that is being reordered may hold it twice
        return [], [] if any(map(is_, now, repeat(gone))) else [gone]
    then, present = set(map(id, earlier)), set(map(id, now))
    came = [each for each in now if id(each) not in then]
    return came, [each for each in earlier if id(each) not in present]
