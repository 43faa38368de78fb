cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Onlooker
from simvrt.kernel.environment cimport EnvironmentCore
from simvrt.kernel.events cimport EventCore, ProcessCore
from simvrt.kernel.requests cimport RequestCore, ResourceCore
from simvrt.kernel.station cimport Station
from simvrt.kernel.transfers cimport TransferCore
from simvrt.recording.news cimport drawn as floats
from simvrt.recording.news.drawn cimport DrawnCore
from simvrt.recording.news.laws cimport Law
from simvrt.recording.news.secrets cimport Secret
from simvrt.recording.news.spots cimport Spot, Spots
from simvrt.recording.news.variables cimport Variables

cdef object DELAY, QUEUE, GeneratorType, Get, Timeout
cdef double inf
cdef Py_ssize_t _STEPS_PER_SLICE, _STEPS_PER_SPOT


@cython.final
cdef class _Delay:
    cdef object event, line
    cdef Spot spot
    cdef DrawnCore drawn
    cdef double start, end, known_until, reached


@cython.final
cdef class _Notes:
    cdef Spot kind, spot
    cdef double born, since
    cdef Py_ssize_t rank
    cdef list entities
    cdef object line


cdef class Follower(Onlooker):
    cdef readonly Spots spots
    cdef readonly Variables variables
    cdef EnvironmentCore env
    cdef bint _edges_are_timed
    cdef list _delays
    cdef double _steps_left, _last_edge

    cpdef stop(self)
    @cython.locals(secret=Secret)
    cdef object drawn(self, value, double u, Law law, double factor, double shift)
    cdef void drawn_many(self, u, Law law, double factor) except *
    @cython.locals(notes=_Notes, spot=Spot)
    cdef void surprised(self, source, double excess) except *
    @cython.locals(ours=DrawnCore)
    cpdef stretched(self, drawn, double value, inverse, bint may_be_infinite)
    @cython.locals(ours=ProcessCore, notes=_Notes)
    cdef void begins(self, process, generator) except *
    @cython.locals(notes=_Notes)
    cdef void ends(self, own) except *
    @cython.locals(drawn=DrawnCore, delay=_Delay, start=double, horizon=double, is_short=bint)
    cdef object delays(self, event, length, process, station)
    @cython.locals(law=Law, ours=Station)
    cdef void _place(self, _Delay delay, process, station) except *
    @cython.locals(notes=_Notes)
    cdef void resumes(self, own, event) except *
    @cython.locals(notes=_Notes)
    cdef void waits(self, own, generator, event) except *
    @cython.locals(now=double, running=list, delay=_Delay, left=double, spot=Spot, crowd=double)
    cdef void pass_edge(self, Py_ssize_t parts) except *
    @cython.locals(now=double, delay=_Delay)
    cdef void _catch_up(self, Secret secret) except *
    @cython.locals(passed=double, shortest=double)
    cdef double _share_of_slice(self, double now) except? -1
    cdef double time(self) except? -1
    cdef void _step(self) except *


@cython.locals(ours=ProcessCore)
cdef _Notes _notes_of(process)
cdef void _enter(Spot spot, double count, double time) noexcept
@cython.locals(request=RequestCore)
cdef ResourceCore _resource_of(event)
@cython.locals(drawn=DrawnCore)
cdef void _reveal(_Delay delay, double time) except *
@cython.locals(drawn=DrawnCore)
cdef double _time_left(_Delay delay, double now) except? -1
@cython.locals(crowd=Py_ssize_t, secret=Secret)
cdef double _send_news(_Delay delay, Spot spot) except? -1
@cython.locals(ours=EventCore)
cdef bint _is_awaited(event) except -1
