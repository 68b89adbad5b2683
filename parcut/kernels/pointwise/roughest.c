/* The search for the roughest place of a block. */
#include "../binding.h"

#include "peak.h"

PyObject *py_roughest(PyObject *self, PyObject *args) {
    Py_buffer views[5];
    Index nodes, inner, width;
    if (!PyArg_ParseTuple(args, "y*y*y*y*y*nnn", views, views + 1, views + 2, views + 3, views + 4,
                          &nodes, &inner, &width))
        return NULL;
    const double *block = views[0].buf, *ghost = views[1].buf, *stencils = views[4].buf;
    const int32_t *starts = views[2].buf, *kinds = views[3].buf;
    const Index windows = views[2].len / 4, outer = views[0].len / 8 / nodes / inner;
    const Index beyond = views[1].len / 8 / outer / inner;
    const int fits = width <= 32 && (!windows || starts[windows - 1] + width <= nodes + beyond);
    Peak peak = {0, -1};
    for (Index o = 0; fits && o < outer; o++)
        for (Index w = 0; w < windows; w++) {
            const Index start = starts[w], first = o * nodes + start;
            const double *weights = stencils + kinds[w] * width, *rows[32];
            const Index place = (o * windows + w) * inner;
            if (inner == 1 && start + width <= nodes) {
                /* Windows that are alike and one node apart lie side by side, as lines do. */
                Index run = 1;
                while (w + run < windows && starts[w + run] == start + run &&
                       kinds[w + run] == kinds[w] && start + run + width <= nodes)
                    run++;
                if (run > 1) {
                    for (Index j = 0; j < width; j++) rows[j] = block + first + j;
                    pointwise_loops()->roughest(&peak, rows, weights, width, run, place);
                    w += run - 1;
                    continue;
                }
                double sum = weights[0] * block[first];
                for (Index j = 1; j < width; j++) sum += weights[j] * block[first + j];
                offer(&peak, sum, place);
                continue;
            }
            for (Index j = 0; j < width; j++)
                rows[j] = start + j < nodes ? block + (first + j) * inner
                                            : ghost + (o * beyond + start + j - nodes) * inner;
            pointwise_loops()->roughest(&peak, rows, weights, width, inner, place);
        }
    for (int i = 0; i < 5; i++) PyBuffer_Release(views + i);
    if (!fits) return PyErr_Format(PyExc_ValueError, "a window reaches past the ghost layers");
    return Py_BuildValue("dn", peak.value, peak.place);
}
