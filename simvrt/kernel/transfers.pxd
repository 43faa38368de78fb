cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda
from simvrt.kernel.events cimport EventCore
from simvrt.kernel.lines cimport Gets
from simvrt.kernel.occupancy cimport Stock

cdef object PENDING

cdef class TransferCore(EventCore)


cdef class StockCore:
    cdef public Agenda _env
    cdef public Stock monitor
    cdef public object _capacity, put_queue, get_queue, _add_get, _drop_get

    @cython.locals(gets=Gets)
    cdef object _ask(self, TransferCore transfer, bint is_put)
    cpdef _trigger_put(self, get_event)
    cpdef _trigger_get(self, put_event)
    @cython.locals(index=Py_ssize_t, go_on=bint, was_pending=bint)
    cdef void _serve(self, queue, bint is_put) except *
    @cython.locals(gets=Gets, ours=TransferCore)
    cdef void _end_get(self, Py_ssize_t index, bint was_pending) except *
    @cython.locals(gets=Gets, waiting=Py_ssize_t)
    cpdef _note_gets(self)
    cdef Py_ssize_t _mark_newcomers(self) except -1
    cpdef _note(self)
    cpdef _do_put(self, event)
    cpdef _do_get(self, event)
    cdef double _content(self) except? -1


cdef class StoreCore(StockCore):
    cdef public object items, _add_item, _take_item

    cpdef _do_put(self, event)
    cpdef _do_get(self, event)
    cdef double _content(self) except? -1


cdef class FilterStoreCore(StoreCore):
    cpdef _do_get(self, event)


cdef class PriorityStoreCore(StoreCore):
    cpdef _do_put(self, event)
    cpdef _do_get(self, event)


cdef class ContainerCore(StockCore):
    cdef public object name, _amount

    cpdef _do_put(self, event)
    cpdef _do_get(self, event)
    cdef double _content(self) except? -1


cdef class TransferCore(EventCore):
    cdef public object resource, proc, _asked
    cdef StockCore _place
    cdef bint _is_put

    cdef void _act(self) except *


@cython.locals(ours=TransferCore)
cdef bint _is_pending(event) except -1
cdef object _transfer_of(kind, amount)
