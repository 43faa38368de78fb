cimport cython
from libc cimport math

from simvrt.models.stand_ins cimport families as f
from simvrt.models.stand_ins.families cimport Family
from simvrt.recording.news cimport drawn
from simvrt.recording.sources cimport Shape, Source

cdef object _NUMPYS_TRUE
cdef int MIXED, RESCALED


@cython.final
cdef class Variates:
    cdef readonly Source source
    cdef Family _family
    cdef object _a, _b, _c
    cdef dict _laws
    cdef Shape _unit
    cdef bint _is_split

    cdef object one(self, Family family, a=*, b=*, c=*)
    @cython.locals(value=object, is_unit=bint)
    cdef object _unusual(self, Family family, a, b, c)
    @cython.locals(source=Source)
    cdef void _split(self, call, value) except *
    @cython.locals(shape=Shape)
    cdef object _followed(self, Family family, parameters, value)
    @cython.locals(shape=Shape)
    cdef void _follow_many(self, Family family, parameters, u, values) except *
    cdef void _note_variety(self, Family family, a, b) except *
    cdef Shape _shape(self, Family family, parameters)


cdef class StandIn:
    cdef Variates _variates
