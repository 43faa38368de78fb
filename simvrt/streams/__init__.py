"""Uniforms by name, the samplings that tie runs together, and distributions by inversion."""

from simvrt.streams.adapted import Truncated
from simvrt.streams.assigned import Assigned, Combined
from simvrt.streams.continuous import (
    Beta,
    Constant,
    Erlang,
    Exponential,
    Gamma,
    Interpolated,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from simvrt.streams.descriptive import Descriptive
from simvrt.streams.discrete import Bernoulli, Discrete, Empirical, Poisson
from simvrt.streams.distribution import Distribution
from simvrt.streams.manager import Stream, StreamManager
from simvrt.streams.sampling import Antithetic, Independent, LatinHypercube, Sampling
from simvrt.streams.sobol import Sobol

__all__ = [
    "Antithetic",
    "Assigned",
    "Bernoulli",
    "Beta",
    "Combined",
    "Constant",
    "Descriptive",
    "Discrete",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Independent",
    "Interpolated",
    "LatinHypercube",
    "Lognormal",
    "Normal",
    "Poisson",
    "Sampling",
    "Sobol",
    "Stream",
    "StreamManager",
    "Triangular",
    "Truncated",
    "Uniform",
    "Weibull",
]
