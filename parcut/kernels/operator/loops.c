/* The inner loops of the product with L. */
#include "../vectors/vector.h"
#include "operator.h"

#define EACH_DEGREE \
    DEGREE(1) DEGREE(2) DEGREE(3) DEGREE(4) DEGREE(5) DEGREE(6) DEGREE(7) DEGREE(8) \
    DEGREE(9) DEGREE(10) DEGREE(11) DEGREE(12) DEGREE(13) DEGREE(14) DEGREE(15) DEGREE(16)

/* Takes several groups at once, so that their sums overlap. Returns where it stopped. */
INLINE Index along_groups(const int r, const int groups, Index i, const Stencil *stencil,
                          const double *restrict in, double *restrict out, Index nodes) {
    const int group = group_size(r, LANES), vectors = (group + LANES - 1) / LANES;
    for (; i + (groups - 1) * group < nodes; i += groups * group) {
        Vector sum[4][MAX_DEGREE / LANES] = {0};
        UNROLL for (int m = 0; m <= r + group; m++)
            UNROLL for (int g = 0; g < groups; g++)
                /* Only a cell's first node reaches into the cell before. */
                UNROLL for (int v = 0; v < vectors; v++)
                    if (m >= r || !v)
                        sum[g][v] = madd(AT(stencil->columns[m] + LANES * v),
                                         SPLAT(in[i + g * group + m]), sum[g][v]);
        UNROLL for (int g = 0; g < groups; g++)
            UNROLL for (int v = 0; v < vectors; v++)
                AT(out + i + g * group + LANES * v) = sum[g][v];
    }
    return i;
}

INLINE void along_degree(const int r, const Stencil *stencil, const double *in, double *out,
                         Index nodes) {
    const Index done = along_groups(r, r <= LANES ? 4 : 2, 0, stencil, in, out, nodes);
    along_groups(r, 1, done, stencil, in, out, nodes);
}

/* The x part of L. `in` starts one cell early; both arrays are used a group past the end. */
static void along(const Stencil *stencil, const double *in, double *out, Index nodes) {
#define DEGREE(r) case r: along_degree(r, stencil, in, out, nodes); break;
    switch (stencil->degree) { EACH_DEGREE }
}

/* Takes `vectors` vectors of `count` nodes at a time, while they fit. Returns where it stopped. */
INLINE Index across_vectors(const int rows, const int vectors, const Index count, Index i,
                            const Rows *job, int first, Index nodes) {
    const int r = job->degree;
    for (; i + count * vectors <= nodes; i += count * vectors) {
        Vector sum[6][4] = {0};
        for (int m = first ? r : 0; m < r; m++)
            UNROLL for (int v = 0; v < vectors; v++)
                sum[0][v] = madd(SPLAT(job->band[m][0]), load(job->in[m] + i + LANES * v, count),
                                 sum[0][v]);
        for (int m = r; m <= 2 * r; m++)
            UNROLL for (int j = 0; j < rows; j++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[j][v] = madd(SPLAT(job->band[m][first + j]),
                                     load(job->in[m] + i + LANES * v, count), sum[j][v]);
        for (int t = 0; t < job->count; t++) {
            const Index stride = t ? job->stride : job->first_stride;
            const double *term = job->term[t] + first * stride + i;
            if (t) UNROLL for (int j = 0; j < rows; j++) __builtin_prefetch(term + j * stride + 32);
            UNROLL for (int j = 0; j < rows; j++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[j][v] = madd(SPLAT(job->weight[t]),
                                     load(term + j * stride + LANES * v, count), sum[j][v]);
        }
        const Index stride = job->stride;
        double *out = job->out + first * stride + i;
        UNROLL for (int j = 0; j < rows; j++)
            UNROLL for (int v = 0; v < vectors; v++)
                store(out + j * stride + LANES * v, count, sum[j][v]);
    }
    return i;
}

INLINE void across_rows(const int rows, const Rows *job, int first, Index i, Index nodes) {
    i = across_vectors(rows, rows < 3 ? 4 : 2, LANES, i, job, first, nodes);
    i = across_vectors(rows, 1, LANES, i, job, first, nodes);
    if (i < nodes) across_vectors(rows, 1, (nodes - i) & (LANES - 1), i, job, first, nodes);
}

/* Up to six rows at a time, which is what the registers hold. */
static void across(const Rows *job, Index start, Index stop) {
#define ROWS(n) case n: across_rows(n, job, first, start, stop); break;
    for (int first = 0, rows; first < job->rows; first += rows) {
        const int left = job->rows - first;
        switch (rows = left / ((left + 5) / 6)) { ROWS(1) ROWS(2) ROWS(3) ROWS(4) ROWS(5) ROWS(6) }
    }
}

#include "fused_loops.h"
#include "varying_loops.h"

const OperatorLoops FOR_THIS_SET(operator_loops) = {
    LANES, along, across, along_and_across, conduct_along, conduct_across, finish};
