cdef extern from "Python.h":
    ctypedef int (*Py_AuditHookFunction)(const char*, object, void*) except -1
    int PySys_AddAuditHook(Py_AuditHookFunction hook, void* data) except -1
    void* PyInterpreterState_Get()
    bint Py_IsInitialized()
