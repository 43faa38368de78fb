"""A stochastic activity network: few draws per run, where Sobol sampling does best."""

from simvrt.errors import finite
from simvrt.models.sim import Sim
from simvrt.streams import Triangular

# Activity: its predecessors, and its least, likeliest and greatest number of days.
ACTIVITIES = {
    "design": ((), 4, 6, 12),
    "permit": (("design",), 5, 10, 25),
    "order": (("design",), 8, 12, 20),
    "excavate": (("permit",), 2, 3, 7),
    "prefabricate": (("order",), 5, 8, 14),
    "foundation": (("excavate",), 4, 6, 10),
    "utilities": (("excavate",), 6, 10, 20),
    "assemble": (("foundation", "prefabricate"), 4, 5, 9),
    "connect": (("assemble", "utilities"), 1, 2, 5),
}


def activity_network(sim: Sim, deadline: float = 45.0) -> dict[str, float]:
    """A building project. Each activity starts when all its predecessors have finished."""
    finish: dict[str, float] = {}
    for name, (after, low, mode, high) in ACTIVITIES.items():
        days = sim.source(name, Triangular(low=low, mode=mode, high=high))
        start = max((finish[earlier] for earlier in after), default=0.0)
        finish[name] = start + days()
    duration = max(finish.values())
    return {"duration": duration, "late": duration > finite("deadline", deadline)}
