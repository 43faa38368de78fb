cimport cython

from simvrt.kernel.environment cimport EnvironmentCore
from simvrt.recording.readings cimport Readings

cdef object inf


@cython.final
cdef class _Point:
    cdef object tally, at

    cdef bint is_at(self, tally, at) except -1


cdef _Point _point_of(moment)


@cython.final
cdef class Window:
    cdef public object warmup, until, width
    cdef public bint closed
    cdef bint _is_fine
    cdef EnvironmentCore _env
    cdef Readings _readings
    cdef _Point _start, _end, _next
    cdef object _most, _at_a_cut, _deadline, _calendar, _tick, _next_tick, _upcoming, _plan
    cdef dict _counts
    cdef Py_ssize_t _section, _slices_passed

    cdef void _pass_edge(self) except *
    cdef void _on_edge(self, tick) except *
    cdef void _arm(self) except *
    cdef void _set_alarm(self) except *
