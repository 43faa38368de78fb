# The C forms of the functions in native.py, which says what each does.

cdef extern from "native.h":
    object new "simvrt_new" (object cls)
    object send "simvrt_send" (object generator, object value, object returned)
    object code_of "simvrt_code_of" (object generator)
    object first "simvrt_first" (object items)
    double* doubles "simvrt_doubles" (object view) except NULL
    int append_row "simvrt_append_row" (bytearray log, object row) except -1
    int push "simvrt_push" (list heap, tuple entry) except -1
    object pop "simvrt_pop" (list heap)
    object new_float "simvrt_new_float" (object cls, double x)
    Py_ssize_t search "simvrt_search" (double* values, Py_ssize_t count, double x) noexcept
    Py_ssize_t hash_of_line "simvrt_hash_of_line" (object code, Py_ssize_t offset) noexcept
    Py_ssize_t hash_of_lines "simvrt_hash_of_lines" (object first, object second) noexcept
    Py_ssize_t hash_of_pair "simvrt_hash_of_pair" (object first, object second) noexcept
    object calling_frame "simvrt_calling_frame" ()
    Py_ssize_t hash_of_frame "simvrt_hash_of_frame" (object frame) noexcept
