cimport cython

from simvrt.recording.news cimport drawn


@cython.final
cdef class Variable:
    cdef public object name
    cdef object _holder, _key

    cpdef value(self)
    cdef double reading(self) except? -1


@cython.final
cdef class Variables:
    cdef readonly list found
    cdef readonly dict finished
    cdef set _known, _names
    cdef list _roots
    cdef Py_ssize_t _met, _searched, _edges

    cdef bint meet(self, generator) except -1
    cdef list entities_of(self, generator)
    cdef void search(self) except *
    @cython.locals(variable=Variable)
    cdef void _consider(self, name, holder, key, int depth, set visited) except *
    cdef void _look_into(self, name, value, int depth, set visited) except *


cpdef fields_of(value)
cpdef bint is_frame(value) except -1
cdef bint _is_collection(value) except -1
cdef bint _is_number(value) except -1
