/* The inner loops. The including file defines TARGET, LOOPS, NAME and the operations below:
 *   madd(a, b, c), MADD1(a, b, c)   a*b + c on vectors and on doubles, rounded alike
 *   lower(a, b), upper(a, b)        the minimum and the maximum
 * A node's sum is taken in the same order wherever it falls in a vector, a row or a block. That
 * is what makes the bits independent of the number of ranks. */
#include <math.h>

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 40")
#define AT(pointer) (*(Vector *)(pointer))
#define SPLAT(x) ((Vector){x, x, x, x})

/* Takes several groups at once, so that their sums overlap. Returns where it stopped. */
INLINE Index along_groups(const int r, const int groups, Index i, const Stencil *stencil,
                          const double *restrict in, double *restrict out, Index nodes) {
    const int group = group_size(r), vectors = (group + LANES - 1) / LANES;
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
static TARGET void along(const Stencil *stencil, const double *in, double *out, Index nodes) {
#define DEGREE(r) case r: along_degree(r, stencil, in, out, nodes); break;
    switch (stencil->degree) {
        DEGREE(1) DEGREE(2) DEGREE(3) DEGREE(4) DEGREE(5) DEGREE(6) DEGREE(7) DEGREE(8)
        DEGREE(9) DEGREE(10) DEGREE(11) DEGREE(12) DEGREE(13) DEGREE(14) DEGREE(15) DEGREE(16)
    }
}

INLINE Index across_vectors(const int rows, const int vectors, Index i, const Rows *job, int first,
                            Index nodes) {
    const int r = job->degree;
    for (; i + LANES * vectors <= nodes; i += LANES * vectors) {
        Vector sum[6][4] = {0};
        for (int m = first ? r : 0; m < r; m++)
            UNROLL for (int v = 0; v < vectors; v++)
                sum[0][v] = madd(SPLAT(job->band[m][0]), AT(job->in[m] + i + LANES * v), sum[0][v]);
        for (int m = r; m <= 2 * r; m++)
            UNROLL for (int j = 0; j < rows; j++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[j][v] = madd(SPLAT(job->band[m][first + j]), AT(job->in[m] + i + LANES * v),
                                     sum[j][v]);
        for (int t = 0; t < job->count; t++) {
            const Index stride = t ? job->stride : job->first_stride;
            const double *term = job->term[t] + first * stride + i;
            if (t) UNROLL for (int j = 0; j < rows; j++) __builtin_prefetch(term + j * stride + 32);
            UNROLL for (int j = 0; j < rows; j++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[j][v] = madd(SPLAT(job->weight[t]), AT(term + j * stride + LANES * v),
                                     sum[j][v]);
        }
        const Index stride = job->stride;
        double *out = job->out + first * stride + i;
        UNROLL for (int j = 0; j < rows; j++)
            UNROLL for (int v = 0; v < vectors; v++) AT(out + j * stride + LANES * v) = sum[j][v];
    }
    return i;
}

INLINE void across_rows(const int rows, const Rows *job, int first, Index nodes) {
    Index i = across_vectors(rows, rows < 3 ? 4 : 2, 0, job, first, nodes);
    for (i = across_vectors(rows, 1, i, job, first, nodes); i < nodes; i++)
        for (int j = first; j < first + rows; j++) {
            double sum = 0;
            for (int m = j ? job->degree : 0; m <= 2 * job->degree; m++)
                sum = MADD1(job->band[m][j], job->in[m][i], sum);
            for (int t = 0; t < job->count; t++) {
                const Index stride = t ? job->stride : job->first_stride;
                sum = MADD1(job->weight[t], job->term[t][j * stride + i], sum);
            }
            job->out[j * job->stride + i] = sum;
        }
}

/* Up to six rows at a time, which is what the registers hold. */
static TARGET void across(const Rows *job, Index nodes) {
#define ROWS(n) case n: across_rows(n, job, first, nodes); break;
    for (int first = 0, rows; first < job->rows; first += rows) {
        const int left = job->rows - first;
        switch (rows = left / ((left + 5) / 6)) { ROWS(1) ROWS(2) ROWS(3) ROWS(4) ROWS(5) ROWS(6) }
    }
}

INLINE Index combine_from(const int vectors, Index i, int count, const double *weight,
                          const double *const *row, double *out, Index nodes) {
    for (; i + LANES * vectors <= nodes; i += LANES * vectors) {
        Vector sum[8] = {0};
        for (int t = 0; t < count; t++) {
            const Vector w = SPLAT(weight[t]);
            const double *from = row[t] + i;
            for (int v = 0; v < vectors; v++) sum[v] = madd(w, AT(from + LANES * v), sum[v]);
        }
        for (int v = 0; v < vectors; v++) AT(out + i + LANES * v) = sum[v];
    }
    return i;
}

static TARGET void combine(int count, const double *weight, const double *const *row, double *out,
                           Index nodes) {
    Index i = combine_from(8, 0, count, weight, row, out, nodes);
    i = combine_from(4, i, count, weight, row, out, nodes);
    i = combine_from(1, i, count, weight, row, out, nodes);
    for (; i < nodes; i++) {
        double sum = 0;
        for (int t = 0; t < count; t++) sum = MADD1(weight[t], row[t][i], sum);
        out[i] = sum;
    }
}

/* A value that is not finite becomes nan, so it stays to be found and spoils the sum. */
static TARGET void clip(double *row, const double *weight, Index nodes, double low, double high,
                        Measures *seen) {
    Vector min = SPLAT(seen->min), max = SPLAT(seen->max), cutoff = SPLAT(seen->cutoff), sum = {0};
    for (Index i = 0; i < nodes; i += LANES) {
        const Index left = nodes - i;
        Vector raw, w;
        if (left >= LANES) {
            raw = AT(row + i), w = AT(weight + i);
        } else {
            for (int l = 0; l < LANES; l++) {
                raw[l] = row[i + (l < left ? l : 0)];
                w[l] = l < left ? weight[i + l] : 0;
            }
        }
        const Vector value = lower(upper(raw, SPLAT(low)), SPLAT(high)) + (raw - raw);
        min = lower(min, value);
        max = upper(max, value);
        cutoff = upper(cutoff, upper(raw - value, value - raw));
        sum = madd(w, value, sum);
        if (left >= LANES) AT(row + i) = value;
        else for (int l = 0; l < left; l++) row[i + l] = value[l];
    }
    for (int l = 0; l < LANES; l++) {
        if (min[l] < seen->min) seen->min = min[l];
        if (max[l] > seen->max) seen->max = max[l];
        if (cutoff[l] > seen->cutoff) seen->cutoff = cutoff[l];
    }
    seen->sum = (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

#include "mode_loops.h"

const Loops LOOPS = {NAME, along, across, combine, mix, act, clip};
