"""`audit.py` in C, where an event of no interest runs no Python."""

from cpython.ref cimport Py_INCREF
from libc.string cimport strstr

cdef void* OURS = PyInterpreterState_Get()


def add_hook(events, hook):
    listener = " ".join(events).encode(), events, hook
    Py_INCREF(listener)  # for good
    PySys_AddAuditHook(_filtered, <void*>listener)


cdef int _filtered(const char* event, arguments, void* listener) except -1:
    # A hook in C also hears other interpreters, and this one while it is being taken down.
    if PyInterpreterState_Get() != OURS or not Py_IsInitialized():
        return 0
    names, events, hook = <tuple>listener
    if strstr(<bytes>names, event) and event.decode() in events:
        hook(event.decode(), arguments)
    return 0
