cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda
from simvrt.kernel.spread cimport Spread

cdef double inf


cdef class Monitor:
    cdef public dict outputs

    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Gauge(Monitor):
    cdef public list listeners


cdef class Tally(Monitor):
    cdef dict __dict__
    cdef object __weakref__
    cdef public double total
    cdef public Py_ssize_t count
    cdef public list listeners
    cdef public object classes
    cdef Spread _spread

    cdef void _observe(self, double x) except *
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class ShareOver(Monitor):
    cdef double _threshold
    cdef Py_ssize_t _over, _count

    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class TimeAverage(Monitor):
    cdef Agenda _env
    cdef object _threshold, _created, _since
    cdef double _value, _area

    cdef double _counted(self, double x) except? -1
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Level(Gauge):
    cdef dict __dict__
    cdef object __weakref__
    cdef Spread _spread
    cdef Agenda _env
    cdef object _cell, _value, _created, _since
    cdef double* _state
    cdef double _area

    @cython.locals(twin=Level)
    cpdef __copy__(self)
    cdef void _change_to(self, x) except *
    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef class Counter(Monitor):
    cdef dict __dict__
    cdef object __weakref__
    cdef public object classes
    cdef public list listeners
    cdef object _total

    cdef Py_ssize_t _read(self, double* row, Py_ssize_t at) except -1


cdef object _number(kind, monitor, x)
