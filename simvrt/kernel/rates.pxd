cimport cython
from libc cimport math

cdef double inf


@cython.locals(index=Py_ssize_t, skipped=double, total=double, cycles=double, end=double)
cpdef time_for(list times, list rates, list areas, double cycle, double place, double area)
@cython.locals(low=Py_ssize_t, high=Py_ssize_t, middle=Py_ssize_t)
cdef Py_ssize_t _last_up_to(list values, double x) except -2


@cython.final
cdef class Integral:
    cdef list _times, _rates, _areas
    cdef double _cycle, _start

    cdef double _over(self, double length) except? -1
    @cython.locals(index=Py_ssize_t, area=double, cycles=double)
    cdef double _until(self, double time) except? -1
