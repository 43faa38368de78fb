cimport cython


@cython.locals(index=Py_ssize_t, skipped=double, total=double, cycles=double, end=double)
cpdef time_for(list times, list rates, list areas, double cycle, double place, double area)


@cython.final
cdef class Integral:
    cdef list _times, _rates, _areas
    cdef double _cycle, _start

    @cython.locals(index=Py_ssize_t, area=double, cycles=double)
    cdef double _until(self, double time) except? -1
