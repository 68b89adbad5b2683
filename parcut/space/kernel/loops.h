/* The inner loops. The including file defines TARGET, LOOPS, NAME and the operations below:
 *   madd(a, b, c), MADD1(a, b, c)   a*b + c on vectors and on doubles, rounded alike
 *   lower(a, b), upper(a, b)        the minimum and the maximum
 * A node's sum is taken in the same order wherever it falls in a vector, a row or a block. That
 * is what makes the bits independent of the number of ranks. */
#include <math.h>

#define INLINE static inline __attribute__((always_inline)) TARGET
#define AT(pointer) (*(Vector *)(pointer))
#define SPLAT(x) ((Vector){x, x, x, x})

INLINE void along_degree(const int r, const Stencil *stencil, const double *restrict padded,
                         double *restrict out, Index nodes) {
    const int group = group_size(r), vectors = (group + LANES - 1) / LANES;
    for (Index i = 0; i < nodes; i += group) {
        Vector sum[MAX_DEGREE / LANES] = {0};
        /* Only a cell's first node reaches into the cell before. */
        _Pragma("GCC unroll 16") for (int m = 0; m < r; m++)
            sum[0] = madd(AT(stencil->columns[m]), SPLAT(padded[i + m]), sum[0]);
        _Pragma("GCC unroll 17") for (int m = r; m <= r + group; m++)
            for (int v = 0; v < vectors; v++)
                sum[v] = madd(AT(stencil->columns[m] + LANES * v), SPLAT(padded[i + m]), sum[v]);
        for (int v = 0; v < vectors; v++) AT(out + i + LANES * v) = sum[v];
    }
}

/* The x part of L. `padded` starts one cell early; both arrays are used a group past the end. */
static TARGET void along(const Stencil *stencil, const double *padded, double *out, Index nodes) {
#define DEGREE(r) case r: along_degree(r, stencil, padded, out, nodes); break;
    switch (stencil->degree) {
        DEGREE(1) DEGREE(2) DEGREE(3) DEGREE(4) DEGREE(5) DEGREE(6) DEGREE(7) DEGREE(8)
        DEGREE(9) DEGREE(10) DEGREE(11) DEGREE(12) DEGREE(13) DEGREE(14) DEGREE(15) DEGREE(16)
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

static TARGET void add_product(const double *a, const double *b, double *out, Index nodes) {
    for (Index i = 0; i < nodes; i++) out[i] = MADD1(a[i], b[i], out[i]);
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

const Loops LOOPS = {NAME, along, combine, add_product, clip};
