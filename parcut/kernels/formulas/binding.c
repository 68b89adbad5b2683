/* The Python face of the machine for formulas. */
#include "../binding.h"

#include "machine.h"

/* A float, which is kept in `number`, or a float64 array, which the caller keeps alive. */
static int read_view(PyObject *item, const Job *job, int axes, int is_result, View *view,
                     double *number) {
    *view = (View){.data = number, .members = 1, .layout = UNIFORM};
    if (PyFloat_Check(item) && !is_result) return *number = PyFloat_AsDouble(item), 1;
    Py_buffer buffer;
    if (PyObject_GetBuffer(item, &buffer, is_result ? PyBUF_RECORDS : PyBUF_RECORDS_RO) < 0) return 0;
    int fits = !strcmp(buffer.format, "d") && buffer.ndim <= axes + 1, contiguous = 1, uniform = 1;
    Index expected = 1;
    for (int a = AXES - 1, from = buffer.ndim - 1; fits && a >= AXES - axes; a--, from--) {
        const Index size = from < 0 ? 1 : buffer.shape[from];
        fits = size == job->shape[a] || (size == 1 && !is_result);
        if (size > 1) view->stride[a] = buffer.strides[from] / (Index)sizeof(double);
        contiguous &= job->shape[a] == 1 || view->stride[a] == expected;
        uniform &= !view->stride[a];
        expected *= job->shape[a];
    }
    if (buffer.ndim == axes + 1 && (view->members = buffer.shape[0]) > 1)
        view->member_stride = buffer.strides[0] / (Index)sizeof(double);
    view->data = buffer.buf;
    view->layout = uniform ? UNIFORM : contiguous ? CONTIGUOUS : STRIDED;
    PyBuffer_Release(&buffer);
    if (!fits) PyErr_SetString(PyExc_ValueError, "expected float64 values that fit the nodes");
    return fits;
}

static int has_members(const Job *job) {
    const int32_t *used = job->used;
    for (const Block *block = job->block; block < job->block + job->blocks; block++)
        for (Index n = 0; n < block->arrays; n++, used++) {
            const Index members = job->view[*used].members;
            if (members < block->stop && (members != 1 || *used >= job->inputs))
                return PyErr_SetString(PyExc_ValueError, "an array lacks some members"), 0;
        }
    return 1;
}

static PyObject *py_run(PyObject *self, PyObject *args) {
    Job job = {.shape = {1, 1, 1}};
    PyObject *shape, *arrays;
    Index bytes, ignored;
    if (!PyArg_ParseTuple(args, "(y#y#y#nn)O!O!", &job.block, &bytes, &job.code, &ignored, &job.used,
                          &ignored, &job.inputs, &job.slots, &PyTuple_Type, &shape, &PyList_Type,
                          &arrays))
        return NULL;
    job.blocks = bytes / sizeof(Block);
    const Index axes = PyTuple_Size(shape), count = PyList_Size(arrays);
    if (axes > AXES) return PyErr_Format(PyExc_ValueError, "too many axes");
    for (Index a = 0; a < axes; a++)
        job.shape[AXES - axes + a] = PyLong_AsSsize_t(PyTuple_GetItem(shape, a));
    if (PyErr_Occurred()) return NULL;
    View *view = malloc(count * (sizeof(View) + sizeof(double)));
    if (!view) return PyErr_NoMemory();
    job.view = view;
    double *numbers = (double *)(view + count);
    int fits = 1;
    for (Index i = 0; fits && i < count; i++)
        fits = read_view(PyList_GetItem(arrays, i), &job, axes, i >= job.inputs, view + i, numbers + i);
    fits = fits && has_members(&job);
    const int finite = fits ? run(&job) : 0;
    free(view);
    return !fits ? NULL : finite < 0 ? PyErr_NoMemory() : PyBool_FromLong(finite);
}

PyMethodDef formula_functions[] = {
    {"run", py_run, METH_VARARGS},
    {NULL}};
