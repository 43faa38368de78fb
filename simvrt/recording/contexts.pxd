cimport cython

from simvrt.recording.news.secrets cimport Witness
from simvrt.recording.news.spots cimport Spot
from simvrt.recording.rows cimport Rows

cdef Py_ssize_t _NONE


cdef class Contexts(Witness):
    cdef object _source
    cdef bint are_too_many
    cdef dict _numbers
    cdef list _known
    cdef Rows _log
    cdef Py_ssize_t _laws, _settled, _branched
    cdef double _least, _most

    cdef Py_ssize_t number_of(self, key, describe) except -2
    cdef void note(self, Py_ssize_t row, Py_ssize_t number, double u, double value) except *
    @cython.locals(chance=double)
    cdef void branches(self, Py_ssize_t row, Spot spot, double score) except *
