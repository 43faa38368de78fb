cimport cython

from simvrt.recording.news.ladders cimport Ladder
from simvrt.recording.news.spots cimport Spot, Spots


@cython.final
cdef class Law:
    cdef object source
    cdef Ladder ladder
    cdef Py_ssize_t _lookups
    cdef Spot _delay
    cdef list _spots

    @cython.locals(is_usual=bint)
    cdef Spot delay_here(self, Spots spots)
    @cython.locals(ladder=Ladder, spot=Spot, cell=Py_ssize_t, low=double, high=double, score=double)
    cdef double add(self, double u, double unit) except? -1
    @cython.locals(ladder=Ladder, spot=Spot, cell=Py_ssize_t)
    cdef void add_many(self, u, double unit) except *
