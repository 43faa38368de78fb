cimport cython
from libc cimport math

from simvrt.kernel cimport native
from simvrt.recording.contexts cimport Contexts
from simvrt.recording.news.drawn cimport DrawnCore
from simvrt.recording.journal cimport Journal
from simvrt.recording.news.follower cimport Follower
from simvrt.recording.news.laws cimport Law


@cython.final
cdef class Shape:
    cdef Law law
    cdef double factor, shift
    cdef bint is_unit


@cython.final
cdef class Source:
    cdef public object name, distribution, draw, changes, rates
    cdef public int variety
    cdef public bint has_amounts, is_adopted
    cdef Journal _journal
    cdef readonly Follower follower
    cdef Shape _usual
    cdef readonly Contexts contexts
    cdef Py_ssize_t context, _rows
    cdef bint _is_unit
    cdef object _stream, _scores, _u, _x, _swapped
    cdef tuple _views
    cdef double* _uniforms
    cdef double* _floats
    cdef double* _durations
    cdef list _values, _unscored, _scored, _lengths
    cdef Py_ssize_t _mark, _block, _count, _size, _read, _settled
    cdef double _sum, _last
    cdef bint _may_be_duration

    cpdef Py_ssize_t drawn(self) noexcept
    @cython.locals(place=Py_ssize_t)
    cpdef next_value(self)
    cdef void note_context(self, Py_ssize_t number, value) except *
    @cython.locals(u=double, ours=DrawnCore)
    cdef object followed(self, value, Shape shape)
    cdef void follow_many(self, u, Shape shape) except *
    cdef Shape _shape(self)
    cdef double next_uniform(self) except -1
    @cython.locals(duration=double)
    cpdef swap(self, value)
    cdef inline Py_ssize_t _advance(self) except -1
    cdef _start_block(self, u, x)
    cdef _as_objects(self, u, x)
    @cython.locals(start=Py_ssize_t, end=Py_ssize_t)
    cdef _set_used_aside(self)


@cython.final
cdef class _Drawer:
    cdef dict __dict__
    cdef object __weakref__
    cdef Source _source
