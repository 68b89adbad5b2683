/* The Python face of the passes between nodes and points. */
#include "../binding.h"

#include "cells.h"

static int refuse(const char *reason) { return PyErr_SetString(PyExc_ValueError, reason), 0; }

/* An array of `size` values, or NULL for None. */
static int read_optional(PyObject *array, Index size, double **data) {
    *data = array == Py_None ? NULL : doubles(array, &size);
    return array == Py_None || *data;
}

static int read_line(PyObject *item, int degree, CellLine *line, Index *nodes) {
    PyObject *table, *masses;
    if (!PyArg_ParseTuple(item, "nnnOO", nodes, &line->first, &line->cells, &table, &masses))
        return 0;
    if (line->first < 0 || line->cells < 1) return refuse("a box needs cells");
    const Index n = degree + 1, entries = n * (2 * n + 1);
    Index size = -1, count = line->cells * degree + 1;
    if (!(line->table = doubles(table, &size))) return 0;
    if (!(line->inverse_mass = doubles(masses, &count))) return 0;
    line->points = line->cells * n, line->pitch = size / entries;
    line->step = line->pitch != MAX_LANES;
    return !line->step || line->pitch >= line->cells + MAX_LANES || refuse("the table is too short");
}

/* The sizes of one member in each array of a job. */
typedef struct {
    Index members, block, face[3], points;
} Sizes;

static int read_job(PyObject *args, CellJob *job, Sizes *sizes) {
    PyObject *lines, *block, *faces, *value, *along;
    if (!PyArg_ParseTuple(args, "(iO!)(OO!)OO!", &job->degree, &PyList_Type, &lines, &block,
                          &PyList_Type, &faces, &value, &PyList_Type, &along))
        return 0;
    const Index axes = PyList_Size(lines);
    if (axes < 1 || axes > 3 || PyList_Size(faces) != axes || PyList_Size(along) != axes)
        return refuse("expected a line, a face and a component for each axis");
    if (job->degree < 1 || job->degree > MAX_DEGREE) return refuse("no such degree");
    job->dimension = (int)axes;
    Index *nodes = job->closed.nodes, size = -1;
    sizes->block = sizes->points = 1;
    for (int a = 0; a < 3; a++) {
        job->line[a] = (CellLine){.cells = 1, .points = 1}, nodes[a] = 1;
        if (a < axes && !read_line(PyList_GetItem(lines, a), job->degree, job->line + a, nodes + a))
            return 0;
        sizes->block *= nodes[a], sizes->points *= job->line[a].points;
    }
    if (!(job->closed.block = doubles(block, &size))) return 0;
    if (sizes->block < 1 || size % sizes->block) return refuse("expected whole blocks");
    sizes->members = size / sizes->block;
    for (Index a = 0, before = 1, after = sizes->block; a < axes; a++) {
        double **face = job->closed.face + a;
        sizes->face[a] = before * (after /= nodes[a]);
        if (!read_optional(PyList_GetItem(faces, a), sizes->members * sizes->face[a], face) ||
            !read_optional(PyList_GetItem(along, a), sizes->members * sizes->points, job->along + a))
            return 0;
        if (job->line[a].first + job->line[a].cells * job->degree >= nodes[a] + !!*face)
            return refuse("the cells reach beyond the block");
        before *= nodes[a] + !!*face;
    }
    return read_optional(value, sizes->members * sizes->points, &job->value);
}

static PyObject *for_each_member(PyObject *args, int to_points) {
    CellJob job = {0};
    Sizes sizes;
    if (!read_job(args, &job, &sizes)) return NULL;
    if (to_points && !job.value) return refuse("the values need an array"), NULL;
    const Index room = (job.line[0].cells + MAX_LANES) * job.degree + 2 * MAX_LANES;
    double *memory = calloc(room + MAX_LANES, sizeof(double));
    if (!memory) return PyErr_NoMemory();
    job.row = memory + (-(uintptr_t)memory % 64) / sizeof(double);
    for (Index m = 0; m < sizes.members; m++) {
        (to_points ? cell_loops()->to_points : cell_loops()->from_points)(&job);
        job.closed.block += sizes.block;
        if (job.value) job.value += sizes.points;
        for (int a = 0; a < job.dimension; a++) {
            if (job.closed.face[a]) job.closed.face[a] += sizes.face[a];
            if (job.along[a]) job.along[a] += sizes.points;
        }
    }
    free(memory);
    return Py_NewRef(Py_None);
}

static PyObject *py_to_points(PyObject *self, PyObject *args) { return for_each_member(args, 1); }
static PyObject *py_from_points(PyObject *self, PyObject *args) { return for_each_member(args, 0); }

PyMethodDef cell_functions[] = {
    {"to_points", py_to_points, METH_VARARGS},
    {"from_points", py_from_points, METH_VARARGS},
    {NULL}};
