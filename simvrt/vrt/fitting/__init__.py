"""Fitting an input distribution to data."""

from simvrt.vrt.fitting.ranking import Fit, fit

__all__ = ["Fit", "fit"]
