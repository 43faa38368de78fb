cimport cython

from simvrt.kernel cimport native

cdef Py_ssize_t _WHOLES, _ROW, _LOG_LIMIT


@cython.final
cdef class Spread:
    cdef readonly bint is_timed
    cdef double _since
    cdef object _cells, _row
    cdef double* _numbers
    cdef Py_ssize_t _wholes_used
    cdef bytearray _log
    cdef list _parts

    cdef void observe(self, double x) except *
    @cython.locals(time=double, whole=Py_ssize_t)
    cpdef void hold(self, double x, double now) except *
    @cython.locals(whole=Py_ssize_t)
    cpdef clear(self)
    @cython.locals(whole=Py_ssize_t)
    cpdef take(self)
    cdef void _write(self, double x, double weight) except *
