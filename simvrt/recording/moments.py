"""The start and the end of a window: each is a time, or a count of observations."""

from dataclasses import dataclass

from simvrt.errors import label, whole


@dataclass(frozen=True)
class Count:
    """The moment at which a tally gets its n-th observation.

    Give it as `until` or `warmup` to measure a run in observations, such as customers served,
    rather than in time. Every monitor is cut at that moment.

    Parameters
    ----------
    tally : str
        The name of the tally.
    n : int
        The number of observations, counted from the start of the run. So the count for `until`
        includes those of the warm-up.

    Examples
    --------
    The model records 1, 2, 3 and so on. The output is the mean of the third to the fifth:

    >>> import simvrt as sv
    >>> def model(sim):
    ...     day = sim.tally("day")
    ...     def days():
    ...         while True:
    ...             yield sim.env.timeout(1)
    ...             day.record(sim.env.now)
    ...     sim.env.process(days())
    >>> sv.run_one(model, run=0, seed=1, warmup=sv.Count("day", 2), until=sv.Count("day", 5))["day"]
    4.0
    """

    tally: str
    n: int

    def __post_init__(self) -> None:
        label("Count's tally", self.tally)
        object.__setattr__(self, "n", whole("Count's n", self.n, 0))

    def __repr__(self) -> str:
        return f"Count({self.tally!r}, {self.n})"


Moment = float | Count


def format_moment(moment: Moment) -> str:
    return repr(moment) if isinstance(moment, Count) else f"{moment:.12g}"


def describe_window(until: Moment | None, warmup: Moment, start: float) -> list[str]:
    parts = [f"from {format_moment(start)}"] if start else []
    if until is not None:
        parts.append(f"until {format_moment(until)}")
    if warmup:
        parts.append(f"warm-up {format_moment(warmup)}")
    return parts
