cimport cython

from simvrt.kernel cimport native
from simvrt.recording.news.ladders cimport Ladder
from simvrt.recording.news.laws cimport Law
from simvrt.recording.news.spots cimport Spot, Spots

cdef double _SLACK
cdef object SEEN


cdef class Witness:
    cdef void branches(self, Py_ssize_t row, Spot spot, double score) except *


@cython.final
cdef class Secret:
    cdef Spots spots
    cdef Law law
    cdef Spot spot
    cdef object to_ladder
    cdef double _u, _score, _low, _high, _area_low, _area_high, _middle, expected, unit, crowd
    cdef bint is_told
    cdef Witness witness
    cdef Py_ssize_t row

    @cython.locals(ladder=Ladder)
    cdef void _start(self, Spots spots, Law law, double u, double unit) except *
    cdef bint is_hidden(self) noexcept
    cpdef void tell(self) except *
    @cython.locals(
        x=double, ladder=Ladder, slack=double, below=Py_ssize_t, above=Py_ssize_t, width=double,
        chance=double,
    )
    cdef double compare(self, double value) except? -1
    cdef Spot _here(self)
    cdef inline void _cut(self, double edge, double area) noexcept
    @cython.locals(spot=Spot, news=double)
    cdef void _announce(self, double expected, double middle) except *
