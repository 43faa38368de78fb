cimport cython

from simvrt.kernel cimport native


@cython.final
cdef class Rows:
    cdef Py_ssize_t width, _rows, _part_width
    cdef list _parts
    cdef bytearray _log
    cdef object _row

    cdef double* next_row(self) except NULL
    cdef void keep_row(self) except *
