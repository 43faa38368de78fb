cimport cython

from simvrt.kernel.agenda cimport Agenda, Registrar
from simvrt.kernel.monitors cimport Level, Tally

cdef object GeneratorType


@cython.final
cdef class Population:
    cdef readonly Level alive
    cdef readonly Tally duration


cdef class Census(Registrar):
    cdef Agenda _env
    cdef object _population_of
    cdef dict _known
    cdef list _codes

    @cython.locals(population=Population)
    cdef object enter(self, generator)
    @cython.locals(population=Population)
    cdef void leave(self, entry) except *
