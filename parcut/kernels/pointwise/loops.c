/* The inner loops of the pointwise passes. */
#include "../vectors/vector.h"
#include "peak.h"

INLINE Index combine_from(const int vectors, const Index some, Index i, int count,
                          const double *weight, const double *const *row, double *out, Index nodes) {
    for (; i + some * vectors <= nodes; i += some * vectors) {
        Vector sum[8] = {0};
        for (int t = 0; t < count; t++) {
            const Vector w = SPLAT(weight[t]);
            const double *from = row[t] + i;
            for (int v = 0; v < vectors; v++) sum[v] = madd(w, load(from + LANES * v, some), sum[v]);
        }
        for (int v = 0; v < vectors; v++) store(out + i + LANES * v, some, sum[v]);
    }
    return i;
}

static void combine(int count, const double *weight, const double *const *row, double *out,
                    Index nodes) {
    Index i = combine_from(LANES == 8 ? 4 : 8, LANES, 0, count, weight, row, out, nodes);
    i = combine_from(LANES == 8 ? 2 : 4, LANES, i, count, weight, row, out, nodes);
    i = combine_from(1, LANES, i, count, weight, row, out, nodes);
    if (i < nodes) combine_from(1, nodes - i, i, count, weight, row, out, nodes);
}

static void add_product(const double *a, const double *b, double *sum, Index nodes) {
    Index i = 0;
    for (; i + LANES <= nodes; i += LANES) AT(sum + i) = madd(AT(a + i), AT(b + i), AT(sum + i));
    const Index n = nodes - i;
    if (n) store(sum + i, n, madd(load(a + i, n), load(b + i, n), load(sum + i, n)));
}

/* A value that is not finite becomes nan, so it stays to be found and spoils the sum. */
static void clip(double *row, const double *weight, Index nodes, double low, double high,
                 Measures *seen) {
    Vector min = SPLAT(seen->min), max = SPLAT(seen->max), cutoff = SPLAT(seen->cutoff), sum = {0};
    for (Index i = 0; i < nodes; i += LANES) {
        const Index count = smaller(LANES, nodes - i);
        Vector raw = load(row + i, count);
        for (Index l = count; l < LANES; l++) raw[l] = row[i];
        const Vector value = lower(upper(raw, SPLAT(low)), SPLAT(high)) + (raw - raw);
        min = lower(min, value);
        max = upper(max, value);
        cutoff = upper(cutoff, upper(raw - value, value - raw));
        sum = madd(load(weight + i, count), value, sum);
        store(row + i, count, value);
    }
    seen->sum = 0;
    for (int l = 0; l < LANES; l++) {
        if (min[l] < seen->min) seen->min = min[l];
        if (max[l] > seen->max) seen->max = max[l];
        if (cutoff[l] > seen->cutoff) seen->cutoff = cutoff[l];
        seen->sum += sum[l];
    }
}

/* The largest magnitude of a weighted sum of fields, which is never stored. It ignores nan. */
static double largest(int count, const double *weight, double *const *field, Index size) {
    enum { PIECE = 64 };
    double sum[PIECE] = {0}, most[PIECE] = {0}, result = 0;
    const double *row[MAX_FIELDS];
    for (Index x = 0; x < size; x += PIECE) {
        for (int i = 0; i < count; i++) row[i] = field[i] + x;
        for (int n = 0; n < PIECE; n += 8)
            for (int i = 0; i < count; i++) __builtin_prefetch(row[i] + n + 3 * PIECE);
        combine(count, weight, row, sum, smaller(PIECE, size - x));
        for (int i = 0; i < PIECE; i++) most[i] = fabs(sum[i]) > most[i] ? fabs(sum[i]) : most[i];
    }
    for (int i = 0; i < PIECE; i++) result = fmax(result, most[i]);
    return result;
}

/* One window of `inner` lines side by side, whose j-th nodes are at rows[j]. */
static void roughest(Peak *peak, const double **rows, const double *weights, Index width,
                     Index inner, Index place) {
    enum { RUN = 256 };
    for (Index first = 0; first < inner; first += RUN) {
        const Index count = inner - first < RUN ? inner - first : RUN;
        double sums[RUN];
        for (Index i = 0; i < count; i++) sums[i] = weights[0] * rows[0][first + i];
        for (Index j = 1; j < width; j++)
            for (Index i = 0; i < count; i++) sums[i] += weights[j] * rows[j][first + i];
        Index rivals = 0;
        for (Index i = 0; i < count; i++) rivals += fabs(sums[i]) >= peak->value;
        for (Index i = 0; rivals && i < count; i++) offer(peak, sums[i], place + first + i);
    }
}

const PointwiseLoops FOR_THIS_SET(pointwise_loops) = {
    combine, add_product, clip, largest, roughest};
