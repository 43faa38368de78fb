"""Random numbers: from a seed, a name and a run's number to uniforms, and from those to draws.

In come the seed, the run and the sampling, which says how runs are tied to each other. Out comes a
`Stream` of uniforms for each name. A `Distribution` turns each uniform into one value by its
inverse CDF. Nothing here knows SimPy. Read `manager.py` first, and then `bits.py` and
`distribution.py`.
"""

from simvrt.streams.adapted import Mixture, Truncated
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
    "Mixture",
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
