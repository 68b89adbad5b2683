/* The inner loops of the spectral engine. */
#include "../vectors/vector.h"
#include "modes.h"

/* Store entries [j, j + LANES) of `lines` lines from line l on, as far as there are entries. */
INLINE void store_mixed(const int lines, const Mixing *job, Index l, Index j, Vector sum[LANES]) {
    double *out = job->out + l * job->out_line + j * job->out_entry;
    const Index entries = smaller(job->size - j, LANES), entry = job->out_entry;
    if (entry == 1) {
        const Index split = job->size / 2 - j, line = job->out_line, gap = job->out_gap;
        if (!gap || split <= 0 || split >= entries) {
            out += split <= 0 ? gap : 0;
            UNROLL for (int n = 0; n < lines; n++) store(out + n * line, entries, sum[n]);
        } else {
            UNROLL for (int n = 0; n < lines; n++) {
                store_some(out + n * line, 0, split, sum[n]);
                store_some(out + n * line + gap, split, entries, sum[n]);
            }
        }
    } else { /* lines are neighbours in memory */
        transpose(sum);
        UNROLL for (int e = 0; e < LANES; e++)
            if (e < entries) store(out + e * entry, lines, sum[e]);
    }
}

INLINE void mix_block(const int lines, const int vectors, const Mixing *job, Index l, Index j) {
    const Index pitch = padded(job->size, MAX_LANES), line = job->in_line, entry = job->in_entry;
    const double *in = job->in + l * line, *row = job->matrix + j;
    Vector sum[3][LANES] = {0};
    for (int half = 0; half < 2; half++, in += job->in_gap)
        for (Index m = job->size / 2; m--; in += entry, row += pitch)
            UNROLL for (int n = 0; n < lines; n++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[v][n] = madd(SPLAT(in[n * line]), AT(row + LANES * v), sum[v][n]);
    UNROLL for (int v = 0; v < vectors; v++) store_mixed(lines, job, l, j + LANES * v, sum[v]);
}

static void mix(const Mixing *given) {
    const Mixing copy = *given, *job = &copy; /* which no store can change */
    const Index vectors = padded(job->size, LANES) / LANES;
    Index l = 0;
    for (; l + LANES <= job->lines; l += LANES) {
        /* The modes are too scattered for the processor to foresee, so fetch the next wave's. */
        const Index stride = larger(job->in_entry, job->out_entry);
        const double *next = (job->in_entry > 1 ? job->in : job->out) + job->size * stride + l;
        for (Index m = l % 8 / LANES; m < job->size; m += 8 / LANES)
            __builtin_prefetch(next + m * stride + LANES - 1);
        for (Index v = 0, left; (left = vectors - v) > 0;)
            if (left == 1) mix_block(LANES, 1, job, l, LANES * v), v += 1;
            else if (left == 2 || left == 4) mix_block(LANES, 2, job, l, LANES * v), v += 2;
            else mix_block(LANES, 3, job, l, LANES * v), v += 3;
    }
    for (; l < job->lines; l++)
        for (Index v = 0; v < vectors; v++) mix_block(1, 1, job, l, LANES * v);
}

#include "action.h"

const ModeLoops FOR_THIS_SET(mode_loops) = {mix, act};
