"""The SimPy side: `Sim`, its monitors and resources, and the built-in models."""

from simvrt.models.builtin import (
    activity_network,
    clinic,
    exact,
    inventory,
    mm1,
    mmc,
    rework,
    serial_line,
)
from simvrt.models.sim import Sim
from simvrt.models.window import Count

__all__ = [
    "Count",
    "Sim",
    "activity_network",
    "clinic",
    "exact",
    "inventory",
    "mm1",
    "mmc",
    "rework",
    "serial_line",
]
