cimport cython

cdef object SCALAR


@cython.final
cdef class Family:
    cdef readonly object rule, valid, ppf, law, standardized
    cdef public object mean
    cdef readonly int count

    cdef tuple parameters(self, a, b, c)
    cdef object accepts(self, a, b, c)
    cdef object invert(self, u, a, b, c)


cdef Family UNIT, UNIFORM, EXPONENTIAL, NORMAL, LOGNORMAL, TRIANGULAR, GAMMA, BETA, WEIBULL, PARETO
cdef Family POISSON, INTEGERS, WEIGHTED, BINOMIAL, GEOMETRIC, NEGATIVE_BINOMIAL, STUDENT
cdef Family LAPLACE, LOGISTIC, GUMBEL
