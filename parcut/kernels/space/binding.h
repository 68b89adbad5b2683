/* Helpers for a kernel's Python face. It comes after Python.h and that kernel's kernel.h. */
#include <stdlib.h>
#include <string.h>

/* The memory of a contiguous float64 array, which the caller keeps alive. A negative *size is
 * filled in, and any other is checked. */
static double *doubles(PyObject *array, Index *size) {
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
static int many_doubles(PyObject *list, Index *size, double **data) {
    const Index count = PyList_Size(list);
    if (count > MAX_FIELDS) return PyErr_Format(PyExc_ValueError, "too many fields"), -1;
    for (Index i = 0; i < count; i++)
        if (!(data[i] = doubles(PyList_GetItem(list, i), size))) return -1;
    return (int)count;
}

/* The widest loops that the processor has, unless PARCUT_KERNEL names others. */
static const Loops *chosen_loops(void) {
    const Loops *best = NULL;
    const char *wanted = getenv("PARCUT_KERNEL");
    const Loops *known[] = {avx512_loops(), avx2_loops(), baseline_loops()};
    for (int i = 0; i < 3; i++)
        if (known[i] && (!best || (wanted && !strcmp(wanted, known[i]->name)))) best = known[i];
    return best;
}
