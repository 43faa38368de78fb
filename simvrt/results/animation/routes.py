"""The routes that were taken, and the order in which they put the places."""

from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

from simvrt.results.animation.journeys import Journey

Route: TypeAlias = tuple[str | None, str | None]  # None stands for the world outside

_ARROWS, _MORE_PER_PLACE = 12, 1  # beyond which a job shop would be all arrows


def routes_of(journeys: Iterable[Journey]) -> Counter[Route]:
    return Counter((trip.origin, trip.target) for each in journeys for trip in each.trips())


def stages_of(places: list[str], routes: Counter[Route]) -> list[list[str]]:
    """Each place on a route comes after all that lead to it, other than by a loop."""
    onward: dict[str | None, list[str]] = {place: [] for place in [None, *places]}
    for (origin, target), _ in routes.most_common():
        if target is not None:
            onward[origin].append(target)
    on_a_route = {place for route in routes for place in route}
    order = _downstream([*onward[None], *(each for each in places if each in on_a_route)], onward)
    stage: dict[str, int] = {}
    for place in order:
        stage[place] = max((stage[each] + 1 for each in stage if place in onward[each]), default=0)
    return [
        [place for place in places if stage.get(place) == number]
        for number in range(max(stage.values(), default=-1) + 1)
    ]


def main_routes(places: list[str], routes: Counter[Route]) -> set[Route]:
    """The commonest, with the commonest way into and out of each place."""
    ranked = [route for route, _ in routes.most_common()]
    ways_in = {route[1]: route for route in reversed(ranked)}
    ways_out = {route[0]: route for route in reversed(ranked)}
    commonest = ranked[: _ARROWS + _MORE_PER_PLACE * len(places)]
    return {*commonest, *ways_in.values(), *ways_out.values()}


def _downstream(starts: list[str], onward: dict[str | None, list[str]]) -> list[str]:
    """Depth first along the busiest routes, so that it is the rarer ones that point back."""
    seen: set[str] = set()
    done: list[str] = []
    path = [("", iter(starts))]
    while path:
        place = next((each for each in path[-1][1] if each not in seen), None)
        if place is None:
            done.append(path.pop()[0])
        else:
            seen.add(place)
            path.append((place, iter(onward[place])))
    return done[-2::-1]  # the last is the root, which is no place
