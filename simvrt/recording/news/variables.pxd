cimport cython

from simvrt.kernel cimport native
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
    cdef dict _given
    cdef bint _takes_items
    cdef Py_ssize_t _met, _searched, _edges

    cdef bint meet(self, generator) except -1
    cdef list entities_of(self, generator)
    cdef void search(self) except *
    @cython.locals(variable=Variable, holder=Variable, level=list)
    cdef void _search_from(self, Py_ssize_t first) except *
    cdef list _in_root(self, name, root)
    cdef void _consider(self, Variable variable) except *
    cdef list _inside(self, Variable variable, set visited)
    cdef list _named(self, owner, fields)


cdef object _given_to(generator)
cpdef fields_of(value)
cpdef bint is_frame(value) except -1
cdef bint _is_row(value) except -1
cdef bint _is_label(key) except -1
cdef bint _is_collection(value) except -1
cdef bint _is_number(value) except -1
