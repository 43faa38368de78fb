from simvrt.models.stand_ins cimport families as f
from simvrt.models.stand_ins.families cimport Family
from simvrt.models.stand_ins.variates cimport StandIn

cdef object np


cdef class GeneratorCore(StandIn):
    cdef object _values(self, size, Family family, a=*, b=*, c=*)
    cdef object _broadcast(self, size, Family family, tuple given)
    cdef object _standard(self, size, dtype, out, Family family, a=*, b=*)


cdef bint _is_scalar(value) noexcept
