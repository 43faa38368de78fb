cimport cython

from simvrt.kernel cimport native

cdef Py_ssize_t _GUIDES


@cython.final
cdef class Ladder:
    cdef tuple _views
    cdef double* edges
    cdef double* knots
    cdef double* scores
    cdef double* areas
    cdef double* _guide
    cdef readonly Py_ssize_t cells, outcomes
    cdef readonly double mean
    cdef readonly object label
    cdef readonly bint can_hide, is_flat

    @cython.locals(cell=Py_ssize_t, place=Py_ssize_t)
    cdef Py_ssize_t cell_of(self, double u) noexcept
    cdef double score_of(self, double u) noexcept


@cython.locals(ladder=Ladder)
cdef Ladder _flat()
@cython.locals(ladder=Ladder)
cpdef Ladder ladder_of(distribution)
