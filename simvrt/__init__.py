"""Discrete-event simulation on SimPy, with variance reduction and intervals that cover."""

from simvrt import analysis, models, streams
from simvrt.analysis import Estimate
from simvrt.errors import ModelError, SimvrtError, UsageError
from simvrt.models import Count, Sim
from simvrt.streams import (
    Antithetic,
    Bernoulli,
    Beta,
    Constant,
    Descriptive,
    Discrete,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Independent,
    LatinHypercube,
    Lognormal,
    Normal,
    Poisson,
    Sampling,
    Sobol,
    Triangular,
    Truncated,
    Uniform,
    Weibull,
)
from simvrt.vrt import plots
from simvrt.vrt.advisor import Advice, advise
from simvrt.vrt.precision import Precision
from simvrt.vrt.results import Results
from simvrt.vrt.run import run, run_one
from simvrt.vrt.summary import Summary

__version__ = "0.1.0"

__all__ = [
    "Advice",
    "Antithetic",
    "Bernoulli",
    "Beta",
    "Constant",
    "Count",
    "Descriptive",
    "Discrete",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Gamma",
    "Independent",
    "LatinHypercube",
    "Lognormal",
    "ModelError",
    "Normal",
    "Poisson",
    "Precision",
    "Results",
    "Sampling",
    "Sim",
    "SimvrtError",
    "Sobol",
    "Summary",
    "Triangular",
    "Truncated",
    "Uniform",
    "UsageError",
    "Weibull",
    "advise",
    "analysis",
    "models",
    "plots",
    "run",
    "run_one",
    "streams",
]
