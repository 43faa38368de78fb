"""Discrete-event simulation on SimPy, with variance reduction and intervals that cover."""

from simvrt import analysis, models, streams
from simvrt.analysis import Estimate, Region
from simvrt.errors import ModelError, SimvrtError, StoreError, UsageError, WorkerError
from simvrt.files import read_column
from simvrt.models import Count, Schedule, Sim, Trace
from simvrt.streams import (
    Antithetic,
    Bernoulli,
    Beta,
    Combined,
    Constant,
    Descriptive,
    Discrete,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Independent,
    Interpolated,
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
from simvrt.vrt.comparison import Comparison, compare
from simvrt.vrt.designs.design import Design, factorial
from simvrt.vrt.designs.metamodel import DesignResults, Metamodel, run_design
from simvrt.vrt.fitting import Fit, fit
from simvrt.vrt.precision import Precision
from simvrt.vrt.results import Results
from simvrt.vrt.run import run, run_one
from simvrt.vrt.scenarios import grid
from simvrt.vrt.selection import Selection, select_best
from simvrt.vrt.store.loading import load
from simvrt.vrt.summary import Summary

__version__ = "0.1.0"

__all__ = [
    "Advice",
    "Antithetic",
    "Bernoulli",
    "Beta",
    "Combined",
    "Comparison",
    "Constant",
    "Count",
    "Descriptive",
    "Design",
    "DesignResults",
    "Discrete",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Fit",
    "Gamma",
    "Independent",
    "Interpolated",
    "LatinHypercube",
    "Lognormal",
    "Metamodel",
    "ModelError",
    "Normal",
    "Poisson",
    "Precision",
    "Region",
    "Results",
    "Sampling",
    "Schedule",
    "Selection",
    "Sim",
    "SimvrtError",
    "Sobol",
    "StoreError",
    "Summary",
    "Trace",
    "Triangular",
    "Truncated",
    "Uniform",
    "UsageError",
    "Weibull",
    "WorkerError",
    "advise",
    "analysis",
    "compare",
    "factorial",
    "fit",
    "grid",
    "load",
    "models",
    "plots",
    "read_column",
    "run",
    "run_design",
    "run_one",
    "select_best",
    "streams",
]
