cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.monitors cimport Monitor
from simvrt.recording.journal cimport Journal
from simvrt.recording.sources cimport Source


@cython.final
cdef class _Rows:
    cdef Py_ssize_t width, _rows, _part_width
    cdef list _parts
    cdef bytearray _log
    cdef object _row

    cdef double* next_row(self) except NULL
    cdef void keep_row(self) except *


@cython.final
cdef class Readings:
    cdef Journal _journal
    cdef list _monitors, _sources
    cdef _Rows _totals, _counts

    cpdef add_monitor(self, Monitor monitor)
    @cython.locals(at=Py_ssize_t, source=Source)
    cpdef take(self, double tick)
    @cython.locals(at=Py_ssize_t, monitor=Monitor)
    cdef void _read_monitors(self, double tick) except *
    @cython.locals(total=Py_ssize_t, source=Source)
    cpdef Py_ssize_t draws(self) except -1
