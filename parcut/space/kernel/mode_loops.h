/* The inner loops of the spectral engine. Part of loops.h. */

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
    const Index pitch = padded(job->size, LANES), line = job->in_line, entry = job->in_entry;
    const double *in = job->in + l * line, *row = job->matrix + j;
    Vector sum[3][LANES] = {0};
    for (int half = 0; half < 2; half++, in += job->in_gap)
        for (Index m = job->size / 2; m--; in += entry, row += pitch)
            UNROLL for (int n = 0; n < lines; n++)
                UNROLL for (int v = 0; v < vectors; v++)
                    sum[v][n] = madd(SPLAT(in[n * line]), AT(row + LANES * v), sum[v][n]);
    UNROLL for (int v = 0; v < vectors; v++) store_mixed(lines, job, l, j + LANES * v, sum[v]);
}

static TARGET void mix(const Mixing *given) {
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

/* Takes `vectors` vectors of `count` modes each. Every phi is right to a few units of 1e-16: by
 * the recurrence upward from exp where z <= -1, and by the power series elsewhere. */
INLINE void act_on(const int vectors, const Index count, const Action *job, Index first, Index i,
                   double *out) {
#define EACH UNROLL for (int v = 0; v < vectors; v++)
#define LOAD(from) load((from) + i + LANES * v, count)
    enum { TERMS = 18 };
    static const double inverse[TERMS + 1] = {
        1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
        1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800, 1. / 87178291200,
        1. / 1307674368000, 1. / 20922789888000, 1. / 355687428096000, 1. / 6402373705728000};
    Vector b[1 + MAX_PHI][4], z[4], reciprocal[4], phi[4], sum[4] = {0}, top = SPLAT(-1.);
    EACH {
        z[v] = job->row_z + LOAD(job->z);
        top = upper(top, z[v]);
        reciprocal[v] = 1 / lower(z[v], SPLAT(-1.));
        phi[v] = job->row_exp * LOAD(job->exp);
    }
    for (int j = 1; j <= job->highest; j++) {
        const double *weight = job->weight + (j - 1) * job->count;
        Vector term[4] = {0};
        for (int t = 0; t < job->count; t++)
            EACH term[v] = madd(SPLAT(weight[t]), LOAD(job->field[1 + t] + first), term[v]);
        EACH {
            phi[v] = (phi[v] - inverse[j - 1]) * reciprocal[v];
            sum[v] = madd(phi[v], b[j][v] = term[v], sum[v]);
        }
    }
    if (exceeds(top, -1.)) {
        Vector series[4] = {0}, near[4] = {0};
        for (int j = TERMS; j > 0; j--) {
            EACH series[v] = madd(series[v], z[v], SPLAT(inverse[j]));
            if (j <= job->highest) EACH near[v] = madd(series[v], b[j][v], near[v]);
        }
        EACH sum[v] = pick((Bits)(z[v] > -1), near[v], sum[v]);
    }
    EACH {
        sum[v] = madd(job->row_exp * LOAD(job->exp), LOAD(job->field[0] + first), sum[v]);
        store(out + first + i + LANES * v, count, sum[v]);
    }
}

/* One row, which starts at `first` in the fields and in `out`. */
static TARGET void act(const Action *given, Index first, double *out, Index modes) {
    const Action job = *given;
    Index i = 0;
    for (; i + 4 * LANES <= modes; i += 4 * LANES) {
        for (int t = 0; t <= job.count; t++)
            for (int line = 0; line < LANES / 2; line++)
                __builtin_prefetch(job.field[t] + first + i + 64 + 8 * line);
        act_on(4, LANES, &job, first, i, out);
    }
    for (; i < modes; i += LANES) act_on(1, smaller(LANES, modes - i), &job, first, i, out);
}
