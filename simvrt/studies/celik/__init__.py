"""Çelik (2003): antithetic variates, Latin hypercubes, control variates and poststratification."""

from simvrt.studies.celik.figures import forest_plot
from simvrt.studies.celik.study import martingale_table, replicate

__all__ = ["forest_plot", "martingale_table", "replicate"]
