/* The Python face of the product with L. */
#include "../binding.h"

#include "operator.h"

static Index block_size(const Stencil *s) {
    return s->line[0].nodes * s->line[1].nodes * s->line[2].nodes;
}

static void free_stencil(PyObject *capsule) {
    Py_XDECREF((PyObject *)PyCapsule_GetContext(capsule));
    free(PyCapsule_GetPointer(capsule, "stencil"));
}

static int read_line(PyObject *item, int r, Line *line, PyObject *transfer[2]) {
    PyObject *array;
    int beyond[2];
    End *end = line->end;
    if (!PyArg_ParseTuple(item, "nO(iddO)(iddO)", &line->nodes, &array, beyond, &end[0].column,
                          &end[0].row, transfer, beyond + 1, &end[1].column, &end[1].row,
                          transfer + 1))
        return 0;
    end[0].beyond = beyond[0], end[1].beyond = beyond[1];
    line->cells = line->nodes / r - (r == 1 && beyond[1] == WALL);
    if (line->cells < 1 || line->nodes != line->cells * r + (beyond[1] == WALL))
        return PyErr_Format(PyExc_ValueError, "a block holds whole cells"), 0;
    Index size = r * (2 * r + 1);
    const double *band = doubles(array, &size);
    for (int j = 0; band && j < r; j++)
        memcpy(line->band[j], band + j * (2 * r + 1), (2 * r + 1) * sizeof(double));
    return band != NULL;
}

/* A table over the block, but `length` long on one axis. */
static int read_table(PyObject *item, const Stencil *stencil, int axis, Index length, Table *table) {
    PyObject *array;
    Index *stride = table->stride, size = -1, last = 0;
    if (!PyArg_ParseTuple(item, "O(nnn)", &array, stride, stride + 1, stride + 2)) return 0;
    if (!(table->values = doubles(array, &size))) return 0;
    for (int a = 0; a < 3; a++) last += stride[a] * ((a == axis ? length : stencil->line[a].nodes) - 1);
    if (stride[0] >> 1 || stride[1] < 0 || stride[2] < 0 || last + (stride[0] ? 1 : MAX_LANES) > size)
        return PyErr_Format(PyExc_ValueError, "a table does not cover the block"), 0;
    return 1;
}

static int read_varying(PyObject *item, Stencil *stencil) {
    PyObject *array, *lines, *factor, *table;
    if (!PyArg_ParseTuple(item, "OO!O", &array, &PyTuple_Type, &lines, &factor)) return 0;
    Index size = stencil->degree * stencil->degree;
    const double *slopes = doubles(array, &size);
    if (!slopes) return 0;
    memcpy(stencil->slopes, slopes, size * sizeof(double));
    for (int a = 0; a < stencil->dimension; a++) {
        Line *line = stencil->line + a;
        PyObject *pair = PyTuple_GetItem(lines, a);
        if (!pair || !PyArg_ParseTuple(pair, "OOp", &table, &array, &line->flat) ||
            !read_table(table, stencil, a, (line->cells + 2) * stencil->degree, &line->g) ||
            !(line->inverse_mass = doubles(array, &line->nodes)))
            return 0;
    }
    return factor == Py_None || read_table(factor, stencil, -1, 0, &stencil->factor);
}

/* `arrays` is kept alive with it. */
static PyObject *keep(const Stencil *made, PyObject *arrays) {
    Stencil *kept = malloc(sizeof *made);
    if (!kept) return PyErr_NoMemory();
    *kept = *made;
    PyObject *capsule = PyCapsule_New(kept, "stencil", free_stencil);
    if (capsule) PyCapsule_SetContext(capsule, Py_NewRef(arrays));
    else free(kept);
    return capsule;
}

static PyObject *py_nothing(PyObject *self, PyObject *args) {
    Stencil made = {.degree = 1};
    for (int a = 0; a < 3; a++) made.line[a].nodes = made.line[a].cells = 1;
    if (!PyArg_ParseTuple(args, "n", &made.line[0].nodes)) return NULL;
    if (made.line[0].nodes < 1) return PyErr_Format(PyExc_ValueError, "a block has nodes");
    made.line[0].cells = made.line[0].nodes;
    return keep(&made, args);
}

static PyObject *py_stencil(PyObject *self, PyObject *args) {
    Stencil made = {0};
    PyObject *lines, *transfer[3][2], *varying = NULL;
    if (!PyArg_ParseTuple(args, "iO!|O!", &made.degree, &PyTuple_Type, &lines, &PyTuple_Type,
                          &varying))
        return NULL;
    const int r = made.degree, dimension = made.dimension = (int)PyTuple_Size(lines);
    if (r < 1 || r > MAX_DEGREE || dimension < 1 || dimension > 3)
        return PyErr_Format(PyExc_ValueError, "degree or dimension out of range");
    for (int a = 0; a < 3; a++) {
        made.line[a].nodes = made.line[a].cells = 1;
        if (a < dimension && !read_line(PyTuple_GetItem(lines, a), r, made.line + a, transfer[a]))
            return NULL;
    }
    for (int a = 0; a < dimension; a++)
        for (int side = 0; side < 2; side++) {
            if (transfer[a][side] == Py_None) continue;
            Index size = block_size(&made) / made.line[a].nodes;
            if (!(made.line[a].end[side].transfer = doubles(transfer[a][side], &size))) return NULL;
            made.transfers = 1;
        }
    if (varying && !read_varying(varying, &made)) return NULL;
    arrange_columns(&made);
    return keep(&made, args);
}

/* A row of the table is: input, output, scale, shift, then one weight for each field. */
static int read_product(const double *row, int fields, double **field, Product *product) {
    if (!(row[0] >= 0 && row[0] < fields && row[1] >= 0 && row[1] < fields) || row[0] == row[1])
        return PyErr_Format(PyExc_ValueError, "a product needs two different fields"), 0;
    product->in = field[(int)row[0]], product->out = field[(int)row[1]];
    product->scale = row[2], product->shift = row[3], product->count = 0;
    for (int i = 0; i < fields; i++)
        if (row[4 + i] != 0) {
            product->field[product->count] = field[i];
            product->weight[product->count++] = row[4 + i];
        }
    return 1;
}

static Index ghost_size(const Stencil *stencil, int axis, int side) {
    return block_size(stencil) / stencil->line[axis].nodes * (side ? 1 : stencil->degree);
}

static int read_ghosts(const Stencil *stencil, PyObject **list, Index members, Product *product) {
    for (int a = 0; a < 3; a++)
        for (int side = 0; side < 2; side++) {
            Index size = members * ghost_size(stencil, a, side);
            if (stencil->line[a].end[side].beyond == GHOST &&
                !(product->ghost[a][side] = doubles(list[2 * a + side], &size)))
                return 0;
        }
    return 1;
}

static void next_member(const Stencil *stencil, Product *product) {
    const Index block = block_size(stencil);
    product->in += block, product->source += block, product->out += block;
    for (int i = 0; i < product->count; i++) product->field[i] += block;
    if (product->diagonal) product->diagonal += block;
    for (int a = 0; a < 3; a++)
        for (int side = 0; side < 2; side++)
            if (product->ghost[a][side]) product->ghost[a][side] += ghost_size(stencil, a, side);
}

static PyObject *py_sweep(PyObject *self, PyObject *args) {
    enum { MAX_CHAIN = 32 };
    PyObject *capsule, *list, *array, *added, *scaled, *ghost[6];
    Index tile[3], outer = 0, inner = 0, entries = -1, size = -1;
    if (!PyArg_ParseTuple(args, "OO!OOO(OOOOOO)(nnn)|nn", &capsule, &PyList_Type, &list, &array,
                          &added, &scaled, ghost, ghost + 1, ghost + 2, ghost + 3, ghost + 4,
                          ghost + 5, tile, tile + 1, tile + 2, &outer, &inner))
        return NULL;
    const Stencil *stencil = PyCapsule_GetPointer(capsule, "stencil");
    if (!stencil) return NULL;
    double *field[MAX_FIELDS], *table, *diagonal = NULL, *source = NULL;
    const int fields = many_doubles(list, &size, field);
    if (fields < 0 || !(table = doubles(array, &entries))) return NULL;
    if (added != Py_None && !(diagonal = doubles(added, &size))) return NULL;
    if (scaled != Py_None && !(source = doubles(scaled, &size))) return NULL;
    const Index count = entries / (4 + fields), members = size / block_size(stencil);
    if (size % block_size(stencil))
        return PyErr_Format(PyExc_ValueError, "expected whole blocks of float64 values");
    if (entries % (4 + fields) || count < 1 || count > MAX_CHAIN || outer < 0 || inner < outer ||
        smaller(tile[0], smaller(tile[1], tile[2])) < 1)
        return PyErr_Format(PyExc_ValueError, "the table, tile or depths do not fit");
    Product chain[MAX_CHAIN];
    for (Index l = 0; l < count; l++) {
        if (!read_product(table + l * (4 + fields), fields, field, chain + l)) return NULL;
        chain[l].diagonal = diagonal, chain[l].source = source ? source : chain[l].in;
        memset(chain[l].ghost, 0, sizeof chain[l].ghost);
    }
    /* Only the outermost cells look beyond the block. */
    if (inner && !outer && chain->scale != 0 && !read_ghosts(stencil, ghost, members, chain))
        return NULL;
    for (Index member = 0; member < members; member++) {
        for (Index l = 0; member && l < count; l++) next_member(stencil, chain + l);
        if (inner) sweep_rim(stencil, chain, outer, inner, tile);
        else sweep_core(stencil, chain, (int)count, tile);
    }
    return Py_NewRef(Py_None);
}

PyMethodDef operator_functions[] = {
    {"stencil", py_stencil, METH_VARARGS},
    {"nothing", py_nothing, METH_VARARGS},
    {"sweep", py_sweep, METH_VARARGS},
    {NULL}};
