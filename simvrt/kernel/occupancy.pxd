cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda
from simvrt.kernel.lines cimport Gets, Line
from simvrt.kernel.monitors cimport Gauge, Monitor
from simvrt.kernel.spread cimport Spread

cdef double inf, nan


cdef class Occupancy(Line):
    cdef public Py_ssize_t busy
    cdef public bint freed_by_others
    cdef readonly bint unlimited  # it decides how much `_read` writes
    cdef object _cell
    cdef double* _state
    cdef double _capacity, _busy_area, _idle_area
    cdef Spread _present

    @cython.locals(elapsed=double)
    cpdef void update(self, Py_ssize_t busy, Py_ssize_t waiting) except *
    @cython.locals(now=double)
    cdef void _hold(self) except *
    @cython.locals(elapsed=double, age=double, busy=double, idle=double, on_duty=double)
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class InService(Monitor):
    cdef Occupancy _servers
    cdef Spread _spread
    cdef Py_ssize_t _busy

    @cython.locals(servers=Occupancy)
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Stock(Gauge):
    cdef Spread _spread
    cdef readonly Gets gets
    cdef public object taker
    cdef public double level, changed
    cdef Agenda _env
    cdef object _cell, _created, _since
    cdef double* _state
    cdef double _area

    @cython.locals(elapsed=double)
    cpdef void update(self, double level, double pending) except *
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1
