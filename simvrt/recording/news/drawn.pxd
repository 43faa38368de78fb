cimport cython

from simvrt.kernel cimport native
from simvrt.recording.news.secrets cimport Secret

cdef double _LARGEST


cdef class DrawnCore(float):
    cdef Secret _secret
    cdef double _number, _scale, _shift

    cdef object _plain(self)
    cdef object _told(self)
    @cython.locals(ours=DrawnCore)
    cdef object _operand(self, other)
    @cython.locals(shift=double)
    cdef object _moved(self, result, other, double own_sign, double other_sign)
    @cython.locals(factor=double)
    cdef object _scaled(self, result, other, bint divides)
    cdef bint _can_follow(self, result, other) except -1
    cdef object _derived(self, double result, double factor, double shift)
    cdef object _compared(self, other)


cdef bint _is_plain(number) except -1
@cython.locals(drawn=DrawnCore, is_decoy=bint, shown=double)
cdef object new_drawn(double value, Secret secret, double factor, double shift)
@cython.locals(ours=DrawnCore)
cpdef told(value)
@cython.locals(ours=DrawnCore)
cpdef unseen_value(value)
@cython.locals(ours=DrawnCore)
cpdef double as_expected(number) except? -1
