/* The inner loops for a medium that is not uniform. Part of loops.c.
 *
 * In a cell, d holds the differences of neighbouring nodes, and the fluxes between them are
 * f = slopes^T (g * (slopes d)). A node gains the flux above it, less that below, over its mass.
 * Where g is flat within each cell, as in layers and stretches, one matrix does the work of two. */

/* High degrees are left as loops, which keeps the build short. */
#define SOME _Pragma("GCC unroll 8")

/* out = matrix in, within each cell of a group. `columns` is the matrix, once for each cell. */
INLINE void in_cells(const int r, const int vectors, const double (*columns)[MAX_DEGREE],
                     const Vector *in, Vector *out) {
    Bits first;
    UNROLL for (int l = 0; l < LANES; l++) first[l] = l < group_size(r, LANES) ? l / r * r : 0;
    UNROLL for (int m = 0; m < r; m++) {
        const Vector entry = shuffle(in[m / LANES], in[m / LANES], first + m % LANES);
        UNROLL for (int v = 0; v < vectors; v++) {
            const Vector column = AT(columns[m] + LANES * v);
            if (m) out[v] = madd(column, entry, out[v]);
            else out[v] = column * entry;
        }
    }
}

/* The group of cells at node i, after the fluxes `f` of the group before, which it replaces. */
INLINE void conduct_group(const int r, const int at_edge, const Stencil *stencil, const Span *span,
                          Index i, Vector *f) {
    const int group = group_size(r, LANES), vectors = (group + LANES - 1) / LANES;
    const Bits lanes = lane_numbers();
    Vector d[MAX_DEGREE / LANES], slope[MAX_DEGREE / LANES], below = f[vectors - 1];
    Index count[MAX_DEGREE / LANES];
    UNROLL for (int v = 0; v < vectors; v++) {
        const Index at = i + LANES * v, left = span->nodes - at;
        count[v] = at_edge ? smaller(left, LANES) : LANES;
        Vector low = load(span->in + at, count[v]);
        Vector high = load(span->in + at + 1, at_edge ? smaller(left - 1, LANES) : LANES);
        if (at_edge) {
            low = pick(lanes == -at, SPLAT(span->first), low);
            high = pick(lanes == left - 1, SPLAT(span->last), high);
        }
        slope[v] = d[v] = high - low;
    }
    const int flat = stencil->line[0].flat;
    if (!flat) in_cells(r, vectors, stencil->slope_columns[0], d, slope);
    UNROLL for (int v = 0; v < vectors; v++) slope[v] *= load(span->g + i + LANES * v, count[v]);
    in_cells(r, vectors, stencil->slope_columns[1 + flat], slope, f);
    UNROLL for (int v = 0; v < vectors; v++) {
        Bits behind = lanes + (LANES - 1);
        if (!v) behind[0] = (group - 1) % LANES;
        const Vector gain = f[v] - shuffle(below, f[v], behind);
        AT(span->out + i + LANES * v) = gain * load(span->inverse_mass + i + LANES * v, count[v]);
        below = f[v];
    }
}

INLINE double conduct_degree(const int r, const Stencil *stencil, const Span span, double flux) {
    const int group = group_size(r, LANES), vectors = (group + LANES - 1) / LANES;
    Vector f[MAX_DEGREE / LANES];
    f[vectors - 1] = SPLAT(flux);
    Index i = 0;
    while (i < span.nodes) {
        conduct_group(r, 1, stencil, &span, i, f);
        for (i += group; i + vectors * LANES < span.nodes; i += group)
            conduct_group(r, 0, stencil, &span, i, f);
    }
    const Vector last = f[vectors - 1];
    return last[(span.nodes - 1 - (i - group)) % LANES];
}

/* The x part on whole cells. Takes the flux below the first node, and returns that of the last. */
static double conduct_along(const Stencil *stencil, const Span *span, double flux) {
#undef DEGREE
#define DEGREE(r) case r: return conduct_degree(r, stencil, *span, flux);
    switch (stencil->degree) { EACH_DEGREE }
    return 0;
}

/* g * (slopes d), or g * d if g is flat, in the cell whose first row is job->in[first]. */
INLINE void slopes_across(const int r, const double *slopes, const Lines *job, const int first,
                          Index i, Index count, Vector *slope) {
    const double *g = job->g + first * job->g_stride + i * job->g_step;
    Vector below = load(job->in[first] + i, count);
    if (job->flat) {
        const Vector only = load(g, count);
        UNROLL for (int m = 0; m < r; m++) {
            const Vector above = load(job->in[first + m + 1] + i, count);
            slope[m] = (above - below) * only, below = above;
        }
        return;
    }
    UNROLL for (int q = 0; q < r; q++) slope[q] = (Vector){0};
    SOME for (int m = 0; m < r; m++) {
        const Vector above = load(job->in[first + m + 1] + i, count), d = above - below;
        UNROLL for (int q = 0; q < r; q++) slope[q] = madd(SPLAT(slopes[q * r + m]), d, slope[q]);
        below = above;
    }
    UNROLL for (int q = 0; q < r; q++) slope[q] *= load(g + q * job->g_stride, count);
}

INLINE Vector flux_across(const int r, const double *matrix, const Vector *slope, int j) {
    Vector flux = SPLAT(matrix[j]) * slope[0];
    UNROLL for (int q = 1; q < r; q++) flux = madd(SPLAT(matrix[q * r + j]), slope[q], flux);
    return flux;
}

INLINE void conduct_vector(const int r, const double *matrix, const Lines *job, Index i,
                           Index count) {
    Vector slope[MAX_DEGREE], below;
    if (job->follows) below = AT(job->last + i);
    else {
        slopes_across(r, matrix, job, 0, i, count, slope);
        below = flux_across(r, matrix, slope, r - 1);
    }
    slopes_across(r, matrix, job, r, i, count, slope);
    SOME for (int j = 0; j < r; j++) {
        const Vector above = flux_across(r, matrix, slope, j);
        double *out = job->out + j * job->stride + i;
        AT(out) = madd(above - below, SPLAT(job->inverse_mass[j]), AT(out));
        below = above;
        if (!j && job->rows == 1) break;
    }
    if (job->last) AT(job->last + i) = below;
}

INLINE void conduct_rows(const int r, const Stencil *stencil, const Lines *given, Index nodes) {
    /* Copies that no store can change, so that they may stay in registers. */
    double matrix[MAX_DEGREE * MAX_DEGREE];
    const Lines job = *given;
    for (int n = 0; n < r * r; n++) matrix[n] = (job.flat ? stencil->squared : stencil->slopes)[n];
    Index i = 0;
    for (; i + LANES <= nodes; i += LANES) conduct_vector(r, matrix, &job, i, LANES);
    if (i < nodes) conduct_vector(r, matrix, &job, i, (nodes - i) & (LANES - 1));
}

/* Adds the y or z part for the rows of one cell. */
static void conduct_across(const Stencil *stencil, const Lines *job, Index nodes) {
#undef DEGREE
#define DEGREE(r) case r: conduct_rows(r, stencil, job, nodes); break;
    switch (stencil->degree) { EACH_DEGREE }
}

INLINE Index finish_from(const int vectors, const Index some, Index i, const Product *product,
                         const double *parts, const double *factor, Index step, Index offset,
                         Index nodes) {
    const double *in = product->in + offset;
    for (; i + some * vectors <= nodes; i += some * vectors) {
        Vector sum[4];
#define EACH UNROLL for (Index v = 0, at = i; v < vectors; v++, at += LANES)
        EACH sum[v] = AT(parts + at);
        if (factor) EACH sum[v] *= load(factor + at * step, some);
        if (product->diagonal)
            EACH sum[v] = madd(load(product->diagonal + offset + at, some), load(in + at, some), sum[v]);
        EACH sum[v] *= SPLAT(product->scale);
        if (product->shift != 0) EACH sum[v] = madd(SPLAT(product->shift), load(in + at, some), sum[v]);
        for (int t = 0; t < product->count; t++) {
            const double *field = product->field[t] + offset;
            EACH sum[v] = madd(SPLAT(product->weight[t]), load(field + at, some), sum[v]);
        }
        double *out = product->out + offset;
        EACH store(out + at, some, sum[v]);
    }
    return i;
}

/* A row of the product, from the sum of its axes' parts. `factor` may be NULL. */
static void finish(const Product *product, const double *parts, const double *factor,
                   Index step, Index offset, Index nodes) {
    Index i = finish_from(4, LANES, 0, product, parts, factor, step, offset, nodes);
    i = finish_from(1, LANES, i, product, parts, factor, step, offset, nodes);
    if (i < nodes) finish_from(1, nodes - i, i, product, parts, factor, step, offset, nodes);
}
