cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda

cdef int EDGE


@cython.final
cdef class Journal:
    cdef public Agenda env
    cdef public list watches
    cdef public object sums
    cdef object _cells, _used
    cdef double* _row
    cdef bytearray _log
    cdef readonly list states
    cdef list _sources
    cdef bint _watching, _has_draws

    cdef double state(self, Py_ssize_t number) noexcept
    cpdef write(self, int mark=*)
    cdef void log_row(self, double mark) except *
