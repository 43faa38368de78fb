cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda
from simvrt.kernel.events cimport EventCore
from simvrt.kernel.occupancy cimport Occupancy

cdef object PENDING

cdef class RequestCore(EventCore)
cdef class ReleaseCore(EventCore)


cdef class ResourceCore:
    cdef public Agenda _env
    cdef public Occupancy monitor
    cdef public object _capacity, users, put_queue, _join, _drop_first, _occupy, _vacate
    cdef public bint _usual_rule, _usual_methods, _usual_queue, _preempts

    cdef void _admit(self, RequestCore request) except *
    @cython.locals(release=ReleaseCore)
    cdef object _free(self, request)
    cdef inline void _look_at_queue(self, event) except *
    cdef void _serve_first(self) except *
    cdef inline bint _has_room(self) except -1
    cdef bint _make_room(self, request) except -1
    @cython.locals(ours=RequestCore)
    cdef void _grant(self, request) except *


cdef class PriorityCore(ResourceCore):
    pass


cdef class RequestCore(EventCore):
    cdef public object resource, proc, time, usage_since, granted


cdef class ReleaseCore(EventCore):
    cdef public object resource, proc, request
    cdef ResourceCore _place

    cdef void _act(self) except *


@cython.locals(ours=RequestCore)
cpdef void note_release(Occupancy monitor, request) except *
@cython.locals(ours=ResourceCore)
cdef void _hand_back(resource, request) except *
