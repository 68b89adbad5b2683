/* The inner loops of the spectral engine. Part of loops.h. */

/* Store entries [j, j + LANES) of `lines` lines from line l on, as far as there are entries. */
INLINE void store_mixed(const int lines, const Mixing *job, Index l, Index j, Vector a, Vector b,
                        Vector c, Vector d) {
    double *out = job->out + l * job->out_line + j * job->out_entry;
    const Index entries = job->size - j, line = job->out_line, entry = job->out_entry;
    if (lines == 1) {
        for (int e = 0; e < smaller(entries, LANES); e++) out[e * entry] = a[e];
    } else if (entry == 1 && entries >= LANES) {
        AT(out) = a, AT(out + line) = b, AT(out + 2 * line) = c, AT(out + 3 * line) = d;
    } else if (entry == 1) { /* the size is even, so two are left */
        out[0] = a[0], out[line] = b[0], out[2 * line] = c[0], out[3 * line] = d[0];
        out++;
        out[0] = a[1], out[line] = b[1], out[2 * line] = c[1], out[3 * line] = d[1];
    } else { /* lines are neighbours in memory, so transpose */
        const Vector p = {a[0], b[0], a[2], b[2]}, q = {a[1], b[1], a[3], b[3]};
        const Vector r = {c[0], d[0], c[2], d[2]}, s = {c[1], d[1], c[3], d[3]};
        AT(out) = (Vector){p[0], p[1], r[0], r[1]};
        AT(out + entry) = (Vector){q[0], q[1], s[0], s[1]};
        if (entries < LANES) return;
        AT(out + 2 * entry) = (Vector){p[2], p[3], r[2], r[3]};
        AT(out + 3 * entry) = (Vector){q[2], q[3], s[2], s[3]};
    }
}

INLINE void mix_block(const int lines, const int vectors, const Mixing *job, Index l, Index j) {
    const Index pitch = padded(job->size), line = job->in_line, entry = job->in_entry;
    const double *in = job->in + l * line, *row = job->matrix + j;
    Vector sum[3][LANES] = {0};
    for (Index m = job->size; m--; in += entry, row += pitch)
        UNROLL for (int n = 0; n < lines; n++)
            UNROLL for (int v = 0; v < vectors; v++)
                sum[v][n] = madd(SPLAT(in[n * line]), AT(row + LANES * v), sum[v][n]);
    UNROLL for (int v = 0; v < vectors; v++)
        store_mixed(lines, job, l, j + LANES * v, sum[v][0], sum[v][1], sum[v][2], sum[v][3]);
}

static TARGET void mix(const Mixing *given) {
    const Mixing copy = *given, *job = &copy; /* which no store can change */
    const Index vectors = padded(job->size) / LANES;
    Index l = 0;
    for (; l + LANES <= job->lines; l += LANES) {
        /* The modes are too scattered for the processor to foresee, so fetch the next wave's. */
        const Index stride = larger(job->in_entry, job->out_entry);
        const double *next = (job->in_entry > 1 ? job->in : job->out) + job->size * stride + l;
        for (Index m = l / LANES % 2; m < job->size; m += 2) __builtin_prefetch(next + m * stride + 3);
        for (Index v = 0, left; (left = vectors - v) > 0;)
            if (left == 1) mix_block(LANES, 1, job, l, LANES * v), v += 1;
            else if (left == 2 || left == 4) mix_block(LANES, 2, job, l, LANES * v), v += 2;
            else mix_block(LANES, 3, job, l, LANES * v), v += 3;
    }
    for (; l < job->lines; l++)
        for (Index v = 0; v < vectors; v++) mix_block(1, 1, job, l, LANES * v);
}

INLINE Vector load(const double *from, Index count) {
    if (count == LANES) return AT(from);
    Vector some = {0};
    for (int l = 0; l < count; l++) some[l] = from[l];
    return some;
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
    if (top[0] > -1 || top[1] > -1 || top[2] > -1 || top[3] > -1) {
        Vector series[4] = {0}, near[4] = {0};
        for (int j = TERMS; j > 0; j--) {
            EACH series[v] = madd(series[v], z[v], SPLAT(inverse[j]));
            if (j <= job->highest) EACH near[v] = madd(series[v], b[j][v], near[v]);
        }
        EACH {
            typedef int64_t Bits __attribute__((vector_size(sizeof(Vector))));
            const Bits is_near = (Bits)(z[v] > -1);
            sum[v] = (Vector)(((Bits)near[v] & is_near) | ((Bits)sum[v] & ~is_near));
        }
    }
    EACH {
        sum[v] = madd(job->row_exp * LOAD(job->exp), LOAD(job->field[0] + first), sum[v]);
        if (count == LANES) AT(out + first + i + LANES * v) = sum[v];
        else for (int l = 0; l < count; l++) out[first + i + l] = sum[v][l];
    }
}

/* One row, which starts at `first` in the fields and in `out`. */
static TARGET void act(const Action *given, Index first, double *out, Index modes) {
    const Action job = *given;
    Index i = 0;
    for (; i + 4 * LANES <= modes; i += 4 * LANES) {
        for (int t = 0; t <= job.count; t++)
            for (int line = 0; line < 2; line++)
                __builtin_prefetch(job.field[t] + first + i + 64 + 8 * line);
        act_on(4, LANES, &job, first, i, out);
    }
    for (; i < modes; i += LANES) act_on(1, smaller(LANES, modes - i), &job, first, i, out);
}
