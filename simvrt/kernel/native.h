/* The C behind native.pxd. Each function does what its namesake in native.py does. */
#ifndef SIMVRT_NATIVE_H
#define SIMVRT_NATIVE_H

#include <Python.h>
#include <stdint.h>
#include <string.h>

static inline PyObject *simvrt_new(PyObject *cls) {
    PyObject *no_arguments = PyTuple_New(0); /* a singleton, so this cannot fail */
    PyObject *instance = ((PyTypeObject *)cls)->tp_new((PyTypeObject *)cls, no_arguments, NULL);
    Py_DECREF(no_arguments);
    return instance;
}

static inline PyObject *simvrt_new_float(PyObject *cls, double x) {
    /* The class itself would make a plain float, so its base is asked. */
    PyTypeObject *type = (PyTypeObject *)cls;
    PyObject *no_arguments = PyTuple_New(0);
    PyObject *number = type->tp_base->tp_new(type, no_arguments, NULL);
    Py_DECREF(no_arguments);
    if (number)
        ((PyFloatObject *)number)->ob_fval = x;
    return number;
}

static inline Py_ssize_t simvrt_search(double *values, Py_ssize_t count, double x) {
    Py_ssize_t low = 0, half;
    if (!count)
        return 0;
    for (; (half = count / 2); count -= half) /* in a form that needs no jump */
        low += x < values[low + half] ? 0 : half;
    return low + !(x < values[low]);
}

static inline uint64_t simvrt_mix(uint64_t hash, uint64_t part) {
    hash = (hash ^ part) * 0x9E3779B97F4A7C15ULL;
    return hash ^ (hash >> 32);
}

static inline Py_ssize_t simvrt_hash_of_line(PyObject *code, Py_ssize_t offset) {
    return (Py_ssize_t)(simvrt_mix(simvrt_mix(0, (uintptr_t)code), offset) >> 4);
}

static inline PyObject *simvrt_calling_frame(void) {
    PyObject *frame = (PyObject *)PyEval_GetFrame();
    return Py_NewRef(frame ? frame : Py_None);
}

static inline Py_ssize_t simvrt_hash_of_frame(PyObject *frame) {
    if (!PyFrame_Check(frame))
        return 0;
    PyCodeObject *code = PyFrame_GetCode((PyFrameObject *)frame);
    Py_DECREF(code); /* the frame holds it */
    return simvrt_hash_of_line((PyObject *)code, PyFrame_GetLasti((PyFrameObject *)frame));
}

static inline Py_ssize_t simvrt_hash_of_pair(PyObject *first, PyObject *second) {
    return simvrt_hash_of_line(first, (Py_ssize_t)second);
}

static inline Py_ssize_t simvrt_hash_of_lines(PyObject *first, PyObject *second) {
    uint64_t hash = simvrt_mix(simvrt_mix(0, (uintptr_t)first), (uintptr_t)second);
    PyFrameObject *frame = (PyFrameObject *)Py_XNewRef(PyEval_GetFrame());
    for (int depth = 1; frame; depth++) {
        PyCodeObject *code = PyFrame_GetCode(frame);
        int is_last = depth == 5 || code->co_flags & CO_GENERATOR;
        PyFrameObject *back = is_last ? NULL : PyFrame_GetBack(frame);
        hash = simvrt_mix(simvrt_mix(hash, (uintptr_t)code), PyFrame_GetLasti(frame));
        Py_DECREF(code);
        Py_DECREF(frame);
        frame = back;
    }
    return (Py_ssize_t)(hash >> 4);
}

static inline PyObject *simvrt_code_of(PyObject *generator) {
    if (!PyGen_CheckExact(generator))
        return PyObject_GetAttrString(generator, "gi_code");
#if PY_VERSION_HEX >= 0x030C0000
    return (PyObject *)PyGen_GetCode((PyGenObject *)generator);
#else
    return Py_NewRef(((PyGenObject *)generator)->gi_code);
#endif
}

static inline PyObject *simvrt_send(PyObject *generator, PyObject *value, PyObject *returned) {
    PyObject *result, *stop;
    if (!PyGen_CheckExact(generator))
        return PyObject_CallMethod(generator, "send", "(O)", value);
    if (PyIter_Send(generator, value, &result) != PYGEN_RETURN)
        return result; /* NULL after an exception */
    if (result == Py_None) {
        Py_DECREF(result);
        return Py_NewRef(returned);
    }
    stop = PyObject_CallOneArg(PyExc_StopIteration, result);
    Py_DECREF(result);
    if (stop) {
        PyErr_SetObject(PyExc_StopIteration, stop);
        Py_DECREF(stop);
    }
    return NULL;
}

static inline PyObject *simvrt_first(PyObject *items) {
    if (PyList_Check(items) && PyList_GET_SIZE(items))
        return Py_NewRef(PyList_GET_ITEM(items, 0));
    return PySequence_GetItem(items, 0);
}

static inline double *simvrt_doubles(PyObject *view) {
    if (!PyMemoryView_Check(view)) {
        PyErr_SetString(PyExc_TypeError, "a memoryview of doubles is needed");
        return NULL;
    }
    return (double *)PyMemoryView_GET_BUFFER(view)->buf;
}

static inline int simvrt_append_row(PyObject *log, PyObject *row) {
    Py_buffer *view = PyMemoryView_GET_BUFFER(row);
    PyByteArrayObject *bytes = (PyByteArrayObject *)log;
    Py_ssize_t size = PyByteArray_GET_SIZE(log), end = size + view->len;
    /* It doubles. Left to itself it would grow by an eighth, and be copied many times over. */
    int has_room = bytes->ob_start - bytes->ob_bytes + end < bytes->ob_alloc;
    if ((!has_room || bytes->ob_exports) && PyByteArray_Resize(log, 2 * end + 256) < 0)
        return -1;
    memcpy(bytes->ob_start + size, view->buf, view->len);
    bytes->ob_start[end] = 0;
    Py_SET_SIZE(log, end);
    return 0;
}

/* The heap is SimPy's own: a list of (time, priority, number, event), which heapq can work on too.
   These functions are quicker than heapq's because they know what such a tuple holds. */

/* Whether the entry at i is due before that at j: 1, 0, or -1 after an exception. */
static inline int simvrt_before(PyObject *heap, Py_ssize_t i, Py_ssize_t j) {
    PyObject *a = PyList_GET_ITEM(heap, i), *b = PyList_GET_ITEM(heap, j);
    Py_ssize_t size = PyList_GET_SIZE(heap);
    int before;
    if (PyTuple_CheckExact(a) && PyTuple_CheckExact(b)
        && PyTuple_GET_SIZE(a) == 4 && PyTuple_GET_SIZE(b) == 4) {
        PyObject *x = PyTuple_GET_ITEM(a, 0), *y = PyTuple_GET_ITEM(b, 0);
        PyObject *m = PyTuple_GET_ITEM(a, 2), *n = PyTuple_GET_ITEM(b, 2);
        if (PyFloat_CheckExact(x) && PyFloat_CheckExact(y)
            && PyFloat_AS_DOUBLE(x) != PyFloat_AS_DOUBLE(y))
            return PyFloat_AS_DOUBLE(x) < PyFloat_AS_DOUBLE(y);
        /* Events that are due at once share the very same time, and their numbers decide. */
        if (x == y && PyTuple_GET_ITEM(a, 1) == PyTuple_GET_ITEM(b, 1)
            && PyLong_CheckExact(m) && PyLong_CheckExact(n)) {
            int overflows[2];
            long first = PyLong_AsLongAndOverflow(m, overflows);
            long second = PyLong_AsLongAndOverflow(n, overflows + 1);
            if (first != second && !overflows[0] && !overflows[1])
                return first < second;
        }
    }
    /* Any other case, such as times that are Fractions, whose comparison can run any code. */
    Py_INCREF(a);
    Py_INCREF(b);
    before = PyObject_RichCompareBool(a, b, Py_LT);
    Py_DECREF(a);
    Py_DECREF(b);
    if (before >= 0 && PyList_GET_SIZE(heap) != size) {
        PyErr_SetString(PyExc_RuntimeError, "the list of events changed while it was being sorted");
        return -1;
    }
    return before;
}

static inline void simvrt_swap(PyObject *heap, Py_ssize_t i, Py_ssize_t j) {
    PyObject *entry = PyList_GET_ITEM(heap, i);
    PyList_SET_ITEM(heap, i, PyList_GET_ITEM(heap, j));
    PyList_SET_ITEM(heap, j, entry);
}

static inline int simvrt_rise(PyObject *heap, Py_ssize_t place) {
    while (place > 0) {
        Py_ssize_t parent = (place - 1) / 2;
        int before = simvrt_before(heap, place, parent);
        if (before <= 0)
            return before;
        simvrt_swap(heap, place, parent);
        place = parent;
    }
    return 0;
}

static inline int simvrt_push(PyObject *heap, PyObject *entry) {
    return PyList_Append(heap, entry) < 0 ? -1 : simvrt_rise(heap, PyList_GET_SIZE(heap) - 1);
}

static inline PyObject *simvrt_pop(PyObject *heap) {
    Py_ssize_t size = PyList_GET_SIZE(heap) - 1, place = 0, child;
    PyObject *entry;
    if (size < 0) {
        PyErr_SetString(PyExc_IndexError, "no event is scheduled");
        return NULL;
    }
    simvrt_swap(heap, 0, size);
    entry = PyList_GET_ITEM(heap, size); /* the list's reference passes to the caller */
    Py_SET_SIZE(heap, size);
    /* Down to a leaf and up again, as in heapq, so that both agree on a heap out of order. */
    while ((child = 2 * place + 1) < size) {
        int before = child + 1 < size ? simvrt_before(heap, child, child + 1) : 1;
        if (before < 0) {
            Py_DECREF(entry);
            return NULL;
        }
        child += !before;
        simvrt_swap(heap, place, child);
        place = child;
    }
    if (simvrt_rise(heap, place) < 0)
        Py_CLEAR(entry);
    return entry;
}

#endif
