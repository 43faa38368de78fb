"""`sim.rng`: the methods of `numpy.random.Generator`, with their signatures and meanings."""

import math
from operator import index
from typing import Any

import numpy as np

from simvrt.checks import weights_for
from simvrt.errors import UsageError
from simvrt.models.stand_ins import families as f
from simvrt.models.stand_ins.families import Family, padded
from simvrt.models.stand_ins.variates import StandIn, explain_missing


class GeneratorCore(StandIn):
    def random(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if size is None and out is None:
            return self._variates.one(f.UNIT)
        values = self._standard(size, dtype, out, f.UNIT)
        return np.minimum(values, 1 - np.finfo(dtype).epsneg, out=values)  # rounding can give 1

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.UNIFORM, low, high)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.EXPONENTIAL, scale)

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: str = "zig", out: Any = None
    ) -> Any:
        return self._standard(size, dtype, out, f.EXPONENTIAL, 1.0)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.NORMAL, loc, scale)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        return self._standard(size, dtype, out, f.NORMAL, 0.0, 1.0)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.LOGNORMAL, mean, sigma)

    def triangular(self, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
        return self._values(size, f.TRIANGULAR, left, mode, right)

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.GAMMA, shape, scale)

    def standard_gamma(
        self, shape: Any, size: Any = None, dtype: Any = np.float64, out: Any = None
    ) -> Any:
        return self._standard(size, dtype, out, f.GAMMA, shape, 1.0)

    def chisquare(self, df: Any, size: Any = None) -> Any:
        return self._values(size, f.GAMMA, np.divide(df, 2), 2.0)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        return self._values(size, f.BETA, a, b)

    def weibull(self, a: Any, size: Any = None) -> Any:
        return self._values(size, f.WEIBULL, a, 1.0)

    def rayleigh(self, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.WEIBULL, 2.0, np.multiply(scale, math.sqrt(2)))

    def pareto(self, a: Any, size: Any = None) -> Any:
        return self._values(size, f.PARETO, a, 0.0)

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self._values(size, f.STUDENT, df)

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.LAPLACE, loc, scale)

    def logistic(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.LOGISTIC, loc, scale)

    def gumbel(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.GUMBEL, loc, scale)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        return self._values(size, f.POISSON, lam)

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self._values(size, f.BINOMIAL, n, p)

    def geometric(self, p: Any, size: Any = None) -> Any:
        return self._values(size, f.GEOMETRIC, p)

    def negative_binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self._values(size, f.NEGATIVE_BINOMIAL, n, p)

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Any = None,
        dtype: Any = np.int64,
        endpoint: bool = False,
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        if type(low) is not int or type(high) is not int:
            low, high = np.asarray(low, np.int64), np.asarray(high, np.int64)
        values = self._values(size, f.INTEGERS, low, high - low + endpoint)
        if dtype is not np.int64 and np.any(np.asarray(values).astype(dtype) != values):
            raise UsageError(f"The range from {low} to {high} does not fit {np.dtype(dtype)}.")
        return np.dtype(dtype).type(values) if type(values) is int else values.astype(dtype)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        items = np.asarray(a)
        n = items.shape[axis] if items.ndim else index(a)
        first: Any
        family, first, second = f.INTEGERS, 0, n
        if p is not None:
            if hasattr(p, "keys"):  # a mapping or a Series
                values = a if items.ndim else range(n)
                p = weights_for("The probabilities", values, p)
            p = np.asarray(p, dtype=float)
            family, first, second = f.WEIGHTED, tuple(p.tolist()), None
            if len(first) != n or not abs(math.fsum(first) - 1) < 1e-6:
                raise UsageError("p must hold a probability for each item, with a sum of 1.")
        if size is None:
            places = self._variates.one(family, first, second)
        elif replace:
            places = self._variates.many(
                family, family.parameters(first, second, None), _shape(size)
            )
        else:
            places = self._distinct(n, math.prod(_shape(size)), p).reshape(size)
        return items.take(places, axis) if items.ndim else places

    def shuffle(self, x: Any, axis: int = 0) -> None:
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        else:
            self._variates.shuffle(x)

    def permutation(self, x: Any, axis: int = 0) -> Any:
        items = np.asarray(x) if np.ndim(x) else np.arange(index(x))
        return items.take(self._distinct(items.shape[axis], items.shape[axis], None), axis)

    def _of_family(self, family: Family, parameter: Any) -> Any:
        """One value of a family for which numpy has no method."""
        return self._variates.one(family, parameter)

    def _distinct(self, n: int, k: int, p: Any) -> Any:
        if k > (n if p is None else np.count_nonzero(p)) or (p is not None and min(p) < 0):
            raise UsageError(f"Cannot choose {k} different items of {n} with these probabilities.")
        if p is None:
            return np.array(self._variates.order(n, k), dtype=np.int64)
        # The first k to finish a race of exponentials are k draws in turn, without replacement.
        with np.errstate(divide="ignore"):
            times = self._variates.many(f.EXPONENTIAL, (1.0,), (n,)) / p
        return np.argsort(times, kind="stable")[:k]

    def _values(
        self, size: Any, family: Family, a: Any = None, b: Any = None, c: Any = None
    ) -> Any:
        if (
            size is None
            and (family.count < 1 or _is_scalar(a))
            and (family.count < 2 or _is_scalar(b))
            and (family.count < 3 or _is_scalar(c))
        ):
            return self._variates.one(family, a, b, c)
        return self._broadcast(size, family, family.parameters(a, b, c))

    def _broadcast(self, size: Any, family: Family, given: tuple[Any, ...]) -> Any:
        parameters = [
            np.asarray(each) if np.ndim(each) else np.asarray(each).item() for each in given
        ]
        shape = np.broadcast_shapes(*map(np.shape, parameters))
        if size is None and not shape:
            a, b, c = padded(parameters)
            return self._variates.one(family, a, b, c)
        if size is not None and np.broadcast_shapes(shape, _shape(size)) != _shape(size):
            raise UsageError(f"Parameters of shape {shape} do not fit the size {size}.")
        return self._variates.many(family, parameters, shape if size is None else _shape(size))

    def _standard(
        self, size: Any, dtype: Any, out: Any, family: Family, a: Any = None, b: Any = None
    ) -> Any:
        if out is not None:
            out[...] = self._values(out.shape if size is None else size, family, a, b)
            return out
        values = self._values(size, family, a, b)
        return values.astype(dtype, copy=False) if isinstance(values, np.ndarray) else values


class Generator(GeneratorCore):
    """What `sim.rng` gives."""


explain_missing(Generator, np.random.Generator)


def _is_scalar(value: Any) -> bool:
    return type(value) is int or isinstance(value, float)


def _shape(size: Any) -> tuple[int, ...]:
    return tuple(map(index, size)) if np.iterable(size) else (index(size),)
