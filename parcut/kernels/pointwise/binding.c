/* The Python face of the pointwise passes. */
#include "../binding.h"

#include "pointwise.h"

PyObject *py_roughest(PyObject *self, PyObject *args);

static PyObject *py_clip(PyObject *self, PyObject *args) {
    PyObject *array, *list[3];
    double low, high, *weight[3];
    Index nodes[3] = {-1, -1, -1};
    if (!PyArg_ParseTuple(args, "O(OOO)dd", &array, list, list + 1, list + 2, &low, &high))
        return NULL;
    for (int a = 0; a < 3; a++)
        if (!(weight[a] = doubles(list[a], nodes + a))) return NULL;
    Index size = nodes[0] * nodes[1] * nodes[2];
    double *u = doubles(array, &size);
    if (!u) return NULL;
    const Measures seen = clip_block(u, weight, nodes, low, high);
    return Py_BuildValue("dddd", seen.min, seen.max, seen.cutoff, seen.sum);
}

/* Fields of one size and a weight for each. Returns their number, or -1. */
static int read_sum(PyObject *list, PyObject *array, Index *size, double **field, double **weight) {
    Index count = many_doubles(list, size, field);
    return count < 0 || !(*weight = doubles(array, &count)) ? -1 : (int)count;
}

static PyObject *py_weigh(PyObject *self, PyObject *args) {
    PyObject *array, *list, *weights;
    if (!PyArg_ParseTuple(args, "OO!O", &array, &PyList_Type, &list, &weights)) return NULL;
    Index size = -1;
    double *field[MAX_FIELDS], *weight, *out = doubles(array, &size);
    const int count = out ? read_sum(list, weights, &size, field, &weight) : -1;
    if (count < 0) return NULL;
    pointwise_loops()->combine(count, weight, (const double *const *)field, out, size);
    return Py_NewRef(Py_None);
}

static PyObject *py_largest(PyObject *self, PyObject *args) {
    PyObject *list, *weights;
    if (!PyArg_ParseTuple(args, "O!O", &PyList_Type, &list, &weights)) return NULL;
    Index size = -1;
    double *field[MAX_FIELDS], *weight;
    const int count = read_sum(list, weights, &size, field, &weight);
    if (count < 0) return NULL;
    return PyFloat_FromDouble(pointwise_loops()->largest(count, weight, field, size));
}

static PyObject *py_checksum(PyObject *self, PyObject *args) {
    PyObject *array;
    Index nodes[3], stride[3] = {1}, first;
    if (!PyArg_ParseTuple(args, "O(nnn)(nn)n", &array, nodes, nodes + 1, nodes + 2, stride + 1,
                          stride + 2, &first))
        return NULL;
    Index size = nodes[0] * nodes[1] * nodes[2];
    const double *u = doubles(array, &size);
    return u ? PyLong_FromUnsignedLongLong(checksum(u, nodes, stride, first)) : NULL;
}

PyMethodDef pointwise_functions[] = {
    {"clip", py_clip, METH_VARARGS},
    {"weigh", py_weigh, METH_VARARGS},
    {"largest", py_largest, METH_VARARGS},
    {"checksum", py_checksum, METH_VARARGS},
    {"roughest", py_roughest, METH_VARARGS},
    {NULL}};
