/* `along` and `across` in one loop, for degrees whose cells fill a vector. Part of loops.c.
 *
 * It is `across` for all the rows of a cell, with the first term, which is the x part and the
 * diagonal's, made in registers. Each sum keeps the order that it has in the two separate loops. */

/* sum[j] = the x part of the vector at row[j] + i. */
INLINE void x_parts(const int r, const Stencil *stencil, const double *const *row, Index i,
                    Vector *sum) {
    UNROLL for (int j = 0; j < r; j++) sum[j] = (Vector){0};
    if (r == 1) {
        UNROLL for (int m = 0; m <= 2; m++)
            sum[0] = madd(AT(stencil->diagonals[m]), AT(row[0] + i + m - 1), sum[0]);
        return;
    }
#if LANES == 8
    if (r < LANES) {
        /* Each lane takes node m of its own cell, so no product is spent on the other cells. */
        const Bits corner = (Bits){0, 1 / r, 2 / r, 3 / r, 4 / r, 5 / r, 6 / r, 7 / r} * r;
        UNROLL for (int m = 0; m <= 2 * r; m++) {
            const int shift = m < r ? -r : m < 2 * r ? 0 : 1;
            UNROLL for (int j = 0; j < r; j++)
                sum[j] = madd(AT(stencil->diagonals[m]),
                              permute(AT(row[j] + i + shift), corner + (m - r - shift)), sum[j]);
        }
        return;
    }
#endif
    UNROLL for (int m = 0; m <= r + LANES; m++)
        UNROLL for (int j = 0; j < r; j++)
            sum[j] = madd(AT(stencil->columns[m]), SPLAT(row[j][i + m - r]), sum[j]);
}

INLINE void along_and_across_degree(const int r, const Stencil *stencil, const Rows *job,
                                    Index start, Index stop) {
    const int count = job->count;
    const Index stride = job->stride;
    const double *in[2 * LANES + 1], *diagonal = job->diagonal;
    double *out = job->out;
    UNROLL for (int m = 0; m <= 2 * r; m++) in[m] = job->in[m];
    for (Index i = start; i < stop; i += LANES) {
        Vector first[LANES], sum[LANES] = {0};
        x_parts(r, stencil, in + r, i, first);
        if (diagonal)
            UNROLL for (int j = 0; j < r; j++)
                first[j] = madd(AT(diagonal + j * job->diagonal_stride + i), AT(in[r + j] + i),
                                first[j]);
        /* Only the cell's first row reaches into the cell before. */
        UNROLL for (int m = 0; m <= 2 * r; m++)
            UNROLL for (int j = 0; j < r; j++)
                if (m >= r || !j) sum[j] = madd(SPLAT(job->band[m][j]), AT(in[m] + i), sum[j]);
        UNROLL for (int j = 0; j < r; j++) sum[j] = madd(SPLAT(job->weight[0]), first[j], sum[j]);
        for (int t = 1; t < count; t++)
            UNROLL for (int j = 0; j < r; j++) {
                const double *term = job->term[t] + j * stride + i;
                __builtin_prefetch(term + 32);
                sum[j] = madd(SPLAT(job->weight[t]), AT(term), sum[j]);
            }
        UNROLL for (int j = 0; j < r; j++) AT(out + j * stride + i) = sum[j];
    }
}

/* For whole vectors that read nothing at or beyond a wall along x. */
static void along_and_across(const Stencil *stencil, const Rows *job, Index start,
                             Index stop) {
#define FUSED(r) case r: along_and_across_degree(r, stencil, job, start, stop); break;
    switch (stencil->degree) {
        FUSED(1) FUSED(2)
#if LANES >= 4
        FUSED(4)
#endif
#if LANES == 8
        FUSED(8)
#endif
    }
}
