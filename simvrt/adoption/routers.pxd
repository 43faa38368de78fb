cimport cython

from simvrt.kernel cimport native


@cython.final
cdef class Router:
    cdef dict __dict__
    cdef object _find, _original
    cdef dict _known
    cdef list _codes

    cpdef draw_for(self, frame)
    cdef object _add(self, frame)
