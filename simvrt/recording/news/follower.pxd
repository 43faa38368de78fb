cimport cython

from simvrt.kernel cimport native
from simvrt.kernel.agenda cimport Agenda, Onlooker
from simvrt.kernel.events cimport EventCore, ProcessCore, TimeoutCore
from simvrt.kernel.requests cimport RequestCore
from simvrt.recording.news cimport drawn as floats
from simvrt.recording.news.drawn cimport DrawnCore
from simvrt.recording.news.ladders cimport Ladder
from simvrt.recording.news.secrets cimport Secret
from simvrt.recording.news.spots cimport Spot, Spots
from simvrt.recording.news.variables cimport Variables

cdef object DELAY, GeneratorType, Put, Get
cdef double inf
cdef Py_ssize_t _STEPS_PER_SLICE, _STEPS_PER_SPOT


@cython.final
cdef class Law:
    cdef object source
    cdef Ladder ladder
    cdef list _spots

    @cython.locals(ladder=Ladder, spot=Spot, cell=Py_ssize_t, low=double, high=double)
    cdef void add(self, double u, double unit) except *
    @cython.locals(ladder=Ladder, spot=Spot, cell=Py_ssize_t)
    cdef void add_many(self, u, double unit) except *


@cython.final
cdef class _Delay:
    cdef object event, line
    cdef Spot spot
    cdef DrawnCore drawn
    cdef double start, end


@cython.final
cdef class _Notes:
    cdef Spot kind, spot
    cdef double born, since
    cdef object line


cdef class Follower(Onlooker):
    cdef readonly Spots spots
    cdef readonly Variables variables
    cdef Agenda env
    cdef list _delays
    cdef Py_ssize_t _steps_left

    cpdef stop(self)
    @cython.locals(secret=Secret)
    cdef object drawn(self, value, double u, Law law, double factor, double shift)
    cdef void drawn_many(self, u, Law law, double factor) except *
    @cython.locals(ours=DrawnCore)
    cpdef stretched(self, drawn, double value, inverse)
    @cython.locals(ours=ProcessCore, notes=_Notes)
    cdef void begins(self, process, generator) except *
    cdef void ends(self, process) except *
    @cython.locals(drawn=DrawnCore, delay=_Delay)
    cdef object delays(self, event, length, process, station)
    @cython.locals(request=RequestCore)
    cdef void resumes(self, process, event) except *
    cdef void waits(self, process, generator) except *
    @cython.locals(now=double, running=list, delay=_Delay, left=double, spot=Spot, crowd=double)
    cdef void pass_edge(self) except *
    @cython.locals(now=double, delay=_Delay)
    cdef void _catch_up(self, Secret secret) except *
    cdef double time(self) except? -1
    cdef void _step(self, Py_ssize_t steps) except *


@cython.locals(ours=ProcessCore)
cdef _Notes _notes_of(process)
cdef void _enter(Spot spot, double count, double time) noexcept
@cython.locals(drawn=DrawnCore, secret=Secret, reached=double)
cdef double _time_left(_Delay delay, double now) except? -1
@cython.locals(crowd=Py_ssize_t, secret=Secret)
cdef double _send_news(_Delay delay, Spot spot) except? -1
@cython.locals(ours=EventCore)
cdef bint _is_awaited(event) except -1
