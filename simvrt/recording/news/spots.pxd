cimport cython

from simvrt.kernel cimport native


@cython.final
cdef class Spot:
    cdef readonly tuple name
    cdef bint is_known
    cdef double news, news_by_crowd, news_of_uniform, count, work, work_by_crowd, since


@cython.final
cdef class Spots:
    cdef readonly list all
    cdef public bint is_open
    cdef Spot nowhere
    cdef dict _named, _found
    cdef list _codes

    cpdef Spot named(self, kind, source, place)
    @cython.locals(spot=Spot)
    cdef Spot here(self, kind, source)
    @cython.locals(spot=Spot)
    cdef Spot of_function(self, code)
    @cython.locals(spot=Spot)
    cdef Spot of_generator(self, generator)
