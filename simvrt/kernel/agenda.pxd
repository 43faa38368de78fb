from simvrt.kernel cimport native

cdef object NORMAL


cdef class Onlooker:
    cdef void begins(self, process, generator) except *
    cdef void ends(self, own) except *
    cdef object delays(self, event, length, process, station)
    cdef void resumes(self, own, event) except *
    cdef void waits(self, own, generator, event) except *


cdef class Registrar:
    cdef object enter(self, generator)
    cdef void leave(self, entry) except *


cdef class Agenda:
    cdef Registrar registrar
    cdef Onlooker onlooker
    cdef public bint started
    cdef public object now, _eid, _active_proc
    cdef public list _queue
    cdef bint _untraced, _simpys_events
    cdef object _replacement

    cdef inline object _checked(self, delay)
    cdef inline double _time_since(self, then) except? -1
    cdef void add_now(self, event, priority) except *
    cdef void add_after(self, event, delay) except *
