/* The Python face of the spectral engine's loops. */
#include "../binding.h"

#include "modes.h"

static PyObject *py_mix(PyObject *self, PyObject *args) {
    PyObject *matrix_array, *wave_array, *mode_array;
    Index count, size, cells, first, some = -1, all = -1;
    int forward;
    if (!PyArg_ParseTuple(args, "O(nnn)OOnp", &matrix_array, &count, &size, &cells, &wave_array,
                          &mode_array, &first, &forward))
        return NULL;
    Index entries = count * size * padded(size, MAX_LANES);
    double *matrix = doubles(matrix_array, &entries);
    double *waves = matrix ? doubles(wave_array, &some) : NULL;
    double *modes = waves ? doubles(mode_array, &all) : NULL;
    if (!modes) return NULL;
    const Index half = size / 2, length = cells ? cells * half : count * size;
    if (count < 1 || size < 1 || size % 2 || first < 0 || (cells && cells < count) ||
        first + some / length > all / (count * size))
        return PyErr_Format(PyExc_ValueError, "the waves do not fit the modes");
    const Index lines = some / length, stride = all / (count * size);
    for (Index k = 0; k < count; k++, matrix += entries / count) {
        double *wave = waves + k * (cells ? half : size), *mode = modes + k * size * stride + first;
        const Index gap = cells ? ((cells - k) % cells - k - 1) * half : 0;
        mode_loops()->mix(
            forward ? &(Mixing){size, lines, matrix, wave, mode, length, 1, 1, stride, gap, 0}
                    : &(Mixing){size, lines, matrix, mode, wave, 1, stride, length, 1, 0, gap});
    }
    return Py_NewRef(Py_None);
}

/* Give neighbouring columns with one eigenvalue one kind. */
static void merge_columns(Action *job, int64_t *room) {
    int64_t *kind = room, *start = kind + job->columns;
    double *distinct = (double *)(start + job->columns + 1);
    for (Index j = 0; j < job->columns; j++) {
        if (!j || job->column[j] != job->column[j - 1])
            start[job->kinds] = j, distinct[job->kinds++] = job->column[j];
        kind[j] = job->kinds - 1;
    }
    start[job->kinds] = job->columns;
    job->column = distinct, job->kind = kind, job->start = start;
}

static PyObject *py_act(PyObject *self, PyObject *args) {
    PyObject *array, *list, *weights, *row, *column;
    Action job = {.rows = -1, .columns = -1};
    Index first, stop, size = -1, entries = -1;
    if (!PyArg_ParseTuple(args, "OO!O(nn)(OO)ddd|p", &array, &PyList_Type, &list, &weights, &first,
                          &stop, &row, &column, &job.tau, &job.kappa, &job.mobility, &job.adding))
        return NULL;
    if (!(job.out = doubles(array, &size)) || !(job.weight = doubles(weights, &entries)) ||
        !(job.row = doubles(row, &job.rows)) || !(job.column = doubles(column, &job.columns)))
        return NULL;
    const int fields = many_doubles(list, &size, job.field);
    if (fields < 0) return NULL;
    job.count = fields - 1, job.members = stop - first;
    if (fields < 1 || entries > MAX_PHI * job.count || (job.count && entries % job.count))
        return PyErr_Format(PyExc_ValueError, "an action needs u, and few enough terms");
    job.highest = job.count ? entries / job.count : 0;
    const Index modes = job.rows * job.columns;
    if (first < 0 || stop * modes > size)
        return PyErr_Format(PyExc_ValueError, "the members do not fit the arrays");
    job.out += first * modes;
    for (int t = 0; t < fields; t++) job.field[t] += first * modes;
    int64_t *room = malloc((3 * job.columns + 1) * 8);
    if (!room) return PyErr_NoMemory();
    merge_columns(&job, room);
    mode_loops()->act(&job);
    free(room);
    return Py_NewRef(Py_None);
}

PyMethodDef mode_functions[] = {
    {"mix", py_mix, METH_VARARGS},
    {"act", py_act, METH_VARARGS},
    {NULL}};
