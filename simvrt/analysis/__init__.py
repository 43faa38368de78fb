"""Arrays in, estimates out."""

from simvrt.analysis.estimate import Estimate
from simvrt.analysis.groups import t_interval
from simvrt.analysis.regression import control_variates
from simvrt.analysis.strata import poststratify, stratified, stratum_boundaries

__all__ = [
    "Estimate",
    "control_variates",
    "poststratify",
    "stratified",
    "stratum_boundaries",
    "t_interval",
]
