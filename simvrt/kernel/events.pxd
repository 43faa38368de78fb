cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda

cdef object NORMAL, PENDING, URGENT, GeneratorType, _RETURNED, _ALL, _ANY, _THEIR_CONDITION


cdef class EventCore:
    cdef public Agenda env
    cdef public object _value, _ok
    cdef EventCore _waiter
    cdef object _listed
    cdef bint _acts, _is_processed

    cdef void _set_up(self, Agenda env) noexcept
    cdef void _finish(self, value) except *
    @cython.locals(waiter=EventCore)
    cdef void _happen(self) except *
    cdef void _act(self) except *
    cdef void _act_first(self) except *
    @cython.locals(ours=EventCore)
    cdef bint _wait_for(self, event) except -1
    @cython.locals(ours=EventCore)
    cdef bint _leave_quick(self, event) noexcept
    cdef void _wake(self, event) except *
    cdef object _callback(self)


cdef class InterruptionCore(EventCore)


cdef class TimeoutCore(EventCore):
    cdef public object _delay

    cdef void _start(self, Agenda env, delay, value) except *


cdef class ProcessCore(EventCore):
    cdef public object _generator, _target
    cdef object _notes, _entry

    cdef void _set_up(self, Agenda env) noexcept
    @cython.locals(first=EventCore)
    cdef void _start(self, Agenda env, generator) except *
    cdef void _wake(self, event) except *
    @cython.locals(ours=EventCore)
    cdef object _next_event(self, event)
    @cython.locals(event=InterruptionCore)
    cpdef interrupt(self, cause=*)
    cdef object _callback(self)


cdef class InterruptionCore(EventCore):
    cdef public ProcessCore process
    cdef public bint _defused

    @cython.locals(process=ProcessCore)
    cdef void _act(self) except *


cdef class ConditionCore(EventCore):
    cdef public object _evaluate
    cdef public tuple _events
    cdef public Py_ssize_t _count

    cdef void _start(self, Agenda env, tuple events, bint needs_all) except *
    cdef void _wake(self, event) except *
    @cython.locals(happened=list)
    cdef void _act(self) except *
    cdef void _stop_waiting_for(self, event) except *
    cdef object _callback(self)


@cython.locals(ours=EventCore)
cdef bint _is_pending(event) except -1
@cython.locals(condition=ConditionCore)
cdef object new_condition(kind, Agenda env, tuple events, bint needs_all)
