cimport cython

from simvrt.kernel cimport native


@cython.final
cdef class Ladder:
    cdef tuple _views
    cdef double* edges
    cdef double* knots
    cdef double* scores
    cdef double* areas
    cdef readonly Py_ssize_t cells, outcomes
    cdef readonly double mean
    cdef readonly object label
    cdef readonly bint can_hide, is_flat

    cdef Py_ssize_t cell_of(self, double u) noexcept
    cdef double score_of(self, double u) noexcept


@cython.locals(ladder=Ladder)
cdef Ladder _flat()
@cython.locals(ladder=Ladder)
cpdef Ladder ladder_of(distribution)
