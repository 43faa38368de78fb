cimport cython

from simvrt.kernel cimport native

cdef Py_ssize_t _RECENT


@cython.final
cdef class Spot:
    cdef readonly tuple name
    cdef bint is_known, has_entities
    cdef Py_ssize_t key
    cdef double news, news_by_crowd, news_of_uniform, count, work, work_by_crowd, ended, since


@cython.final
cdef class Spots:
    cdef readonly list all
    cdef public bint is_open
    cdef object decoys
    cdef Spot nowhere
    cdef dict _named, _found
    cdef list _recent, _hashed

    cpdef Spot named(self, kind, source, place)
    @cython.locals(key=Py_ssize_t)
    cdef Spot here(self, kind, source)
    @cython.locals(key=Py_ssize_t)
    cdef Spot of_place(self, kind, source, monitor)
    @cython.locals(key=Py_ssize_t)
    cdef Spot of_owner(self, Spot shared, int rank)
    @cython.locals(key=Py_ssize_t)
    cdef Spot of_function(self, code)
    @cython.locals(key=Py_ssize_t)
    cdef Spot of_generator(self, generator)
    @cython.locals(spot=Spot)
    cdef Spot _known(self, Py_ssize_t key)
    cdef Spot _add(self, Py_ssize_t key, hashed, kind, source, place)
