"""GPSS programs as simvrt models. The dialect is GPSS World's, as far as docs/gpss.md lists it."""

from simvrt.teaching.gpss.program import Program, read
from simvrt.teaching.gpss.syntax import GpssError

__all__ = ["GpssError", "Program", "read"]
