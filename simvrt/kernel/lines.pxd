cimport cython

from simvrt.kernel.agenda cimport Agenda
from simvrt.kernel.monitors cimport Gauge, Monitor, Tally
from simvrt.kernel.spread cimport Spread


cdef class Line(Gauge):
    cdef public object name
    cdef public Tally wait
    cdef public Py_ssize_t requests, waiting, unused, preempted
    cdef Agenda _env
    cdef object _created, _since, _left_at
    cdef Py_ssize_t _just_left
    cdef double _waiting_area
    cdef Spread _queued

    @cython.locals(returned=Py_ssize_t)
    cpdef void count_change(self, Py_ssize_t waiting, Py_ssize_t newcomers) except *
    cpdef Py_ssize_t withdrawn(self) except -1


cdef class Gets(Line):
    @cython.locals(elapsed=double)
    cpdef void update(self, Py_ssize_t waiting) except *
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Withdrawals(Monitor):
    cdef Line _line

    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Preemptions(Monitor):
    cdef Line _line

    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1
