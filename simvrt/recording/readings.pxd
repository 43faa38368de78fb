cimport cython

from simvrt.kernel.monitors cimport Monitor
from simvrt.recording.journal cimport Journal
from simvrt.recording.trail_reader cimport TrailReader
from simvrt.recording.rows cimport Rows
from simvrt.recording.sources cimport Source


@cython.final
cdef class Readings:
    cdef Journal _journal
    cdef list _monitors, _sources
    cdef Rows _totals, _counts
    cdef TrailReader _trail

    cpdef add_monitor(self, Monitor monitor)
    @cython.locals(at=Py_ssize_t, source=Source)
    cpdef take(self, double tick)
    @cython.locals(at=Py_ssize_t, monitor=Monitor)
    cdef void _read_monitors(self, double tick) except *
    @cython.locals(total=Py_ssize_t, source=Source)
    cpdef Py_ssize_t draws(self) except -1
