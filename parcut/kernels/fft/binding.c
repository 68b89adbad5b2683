/* The Python face of the transforms, and their plans. */
#include "../binding.h"

#include <math.h>

#include "fft.h"

enum { MOST_CELLS = 1 << 14 };

/* Where fft leaves wave k of n. */
static Index place_of(Index k, Index n) {
    if (n == 1) return 0;
    const int radix = radix_of(n);
    return k % radix * (n / radix) + place_of(k / radix, n / radix);
}

static int is_smooth(Index n) { return n == 1 || (radix_of(n) && is_smooth(n / radix_of(n))); }

static void place_waves(Index n, int64_t *place) {
    for (Index k = 0; k < n; k++) place[k] = place_of(k, n);
}

/* This follows `cosine`, where wave k of each FFT is mode 4k + 1 or its mirror image. */
static void place_cosines(Index n, int64_t *place) {
    Index first = n + 1, every = 1;
    for (; is_halved(n); n /= 2, first += n, every *= 2)
        for (Index k = 0; k < n / 2; k++)
            place[every * smaller(4 * k + 1, 2 * n - 4 * k - 1)] = first + place_of(k, n / 2);
    for (Index k = 0; k <= n; k++) place[every * k] = first + place_of(k, 2 * n);
}

static void fill_roots(Index count, double *root) {
    for (Index j = 0; j < count; j++) {
        /* Whole quarter turns are taken out first, which is exact. */
        const Index quarters = (8 * j + count) / (2 * count);
        const double angle = M_PI / 2 * (4 * j - quarters * count) / count;
        const double c = cos(angle), s = sin(angle), cosines[] = {c, -s, -c, s};
        root[2 * j] = cosines[quarters % 4], root[2 * j + 1] = cosines[(quarters + 1) % 4];
    }
}

static void free_plan(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, "plan")); }

static PyObject *py_plan(PyObject *self, PyObject *args) {
    Plan head = {0};
    if (!PyArg_ParseTuple(args, "npp", &head.cells, &head.periodic, &head.forward)) return NULL;
    if (head.cells < 1 || head.cells > MOST_CELLS || !is_smooth(head.cells)) return Py_NewRef(Py_None);
    head.size = head.cells + !head.periodic, head.roots = head.cells * (2 - head.periodic);
    Plan *plan = malloc(sizeof(Plan) + 16 * head.roots + 8 * head.size);
    if (!plan) return PyErr_NoMemory();
    double *root = (double *)(plan + 1);
    int64_t *place = (int64_t *)(root + 2 * head.roots);
    fill_roots(head.roots, root);
    (head.periodic ? place_waves : place_cosines)(head.cells, place);
    head.root = root, head.place = place;
    *plan = head;
    return PyCapsule_New(plan, "plan", free_plan);
}

/* A stack of lines, if the loops can walk it. The caller keeps the array alive. */
typedef struct {
    Lines lines;
    Index members, count, member;
} Stack;

static int stack_of(PyObject *array, int flags, Index size, Stack *stack) {
    Py_buffer view;
    if (PyObject_GetBuffer(array, &view, PyBUF_STRIDES | PyBUF_FORMAT | flags) < 0) return -1;
    int fits = !strcmp(view.format, "d") && view.ndim == 3 && view.shape[2] == size;
    if (fits) {
        const Py_ssize_t *bytes = view.strides;
        const Lines lines = {view.buf, bytes[1] / 8, bytes[2] / 8};
        *stack = (Stack){lines, view.shape[0], view.shape[1], bytes[0] / 8};
        fits = (bytes[0] | bytes[1] | bytes[2]) % 8 == 0 && (lines.line == 1 || lines.value == 1);
    }
    PyBuffer_Release(&view);
    return fits;
}

static PyObject *py_transform(PyObject *self, PyObject *args) {
    PyObject *capsule, *source, *target;
    if (!PyArg_ParseTuple(args, "OOO", &capsule, &source, &target)) return NULL;
    const Plan *plan = PyCapsule_GetPointer(capsule, "plan");
    if (!plan) return NULL;
    Stack from, to;
    int fits = stack_of(source, 0, plan->size, &from);
    if (fits > 0) fits = stack_of(target, PyBUF_WRITABLE, plan->size, &to);
    if (fits < 0) return NULL;
    if (!fits || from.members != to.members || from.count != to.count) return PyBool_FromLong(0);
    if (plan->periodic && (plan->forward ? to : from).lines.line != 1) return PyBool_FromLong(0);
    const Index room = plan->periodic ? plan->size : plan->size + plan->roots;
    double *work = aligned_alloc(64, room * 2 * MAX_LANES * sizeof(double));
    if (!work) return PyErr_NoMemory();
    for (Index m = 0; m < from.members; m++) {
        fft_loops()->transform(plan, from.lines, to.lines, from.count, work);
        from.lines.first += from.member, to.lines.first += to.member;
    }
    free(work);
    return PyBool_FromLong(1);
}

PyMethodDef fft_functions[] = {
    {"plan", py_plan, METH_VARARGS},
    {"transform", py_transform, METH_VARARGS},
    {NULL}};
