"""A guard that the steady-state models share."""

from simvrt.errors import UsageError
from simvrt.models.sim import Sim


def require_end(sim: Sim) -> None:
    if sim.until is None:
        raise UsageError("This model never ends by itself. Give until, a time or a count.")
