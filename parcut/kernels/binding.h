/* Helpers for a kernel's Python face. Include it first. _compiled.pyi describes each function. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

/* Python 3.12's Py_RETURN_NONE, _TRUE and _FALSE skip the reference count even for the limited API
 * of 3.11, on which the build would then crash. Use Py_NewRef and PyBool_FromLong. */
#undef Py_RETURN_NONE
#undef Py_RETURN_TRUE
#undef Py_RETURN_FALSE

/* The memory of a contiguous float64 array, which the caller keeps alive. A negative *size is
 * filled in, and any other is checked. */
static inline double *doubles(PyObject *array, Index *size) {
    Py_buffer view;
    if (PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) < 0) return NULL;
    const Index found = view.len / (Index)sizeof(double);
    const int fits = !strcmp(view.format, "d") && (*size < 0 || *size == found);
    double *data = view.buf;
    PyBuffer_Release(&view);
    if (!fits) return PyErr_Format(PyExc_ValueError, "expected %zd float64 values", *size), NULL;
    *size = found;
    return data;
}

/* The same for a list of arrays of one size. Returns their number, or -1. */
static inline int many_doubles(PyObject *list, Index *size, double **data) {
    const Index count = PyList_Size(list);
    if (count > MAX_FIELDS) return PyErr_Format(PyExc_ValueError, "too many fields"), -1;
    for (Index i = 0; i < count; i++)
        if (!(data[i] = doubles(PyList_GetItem(list, i), size))) return -1;
    return (int)count;
}
