cimport cython

from simvrt.recording.journal cimport Journal
from simvrt.recording.news.follower cimport Follower
from simvrt.recording.news.spots cimport Spot
from simvrt.recording.news.variables cimport Variable, Variables
from simvrt.recording.rows cimport Rows

cdef object DELAY
cdef Py_ssize_t _MOST_SPOTS


@cython.final
cdef class TrailReader:
    cdef Follower _follower
    cdef Journal _journal
    cdef Rows _spots, _monitors, _variables

    cdef void take(self) except *
    @cython.locals(spots=list, now=double, count=Py_ssize_t, index=Py_ssize_t, at=Py_ssize_t, spot=Spot)
    cdef void _read_spots(self) except *
    @cython.locals(index=Py_ssize_t, variables=Variables, variable=Variable)
    cdef void _read_states(self) except *
