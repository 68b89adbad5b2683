/* The inner loops between nodes and points. r is the degree, and n = r + 1. */
#include "../vectors/vector.h"
#include "cells.h"

enum { MOST_POINTS = (MAX_DEGREE / LANES + 1) * LANES };

/* Loops over `size` values: whole vectors, whose `count` is a constant, and then the rest. */
#define IN_VECTORS(i, size, count, ...)                    \
    {                                                      \
        Index i = 0;                                       \
        for (; i + LANES <= (size); i += LANES) {          \
            const Index count = LANES;                     \
            __VA_ARGS__;                                   \
        }                                                  \
        if (i < (size)) {                                  \
            const Index count = ((size) - i) % LANES;      \
            __VA_ARGS__;                                   \
        }                                                  \
    }

/* v[q] = node q of each of the LANES cells that start at `row`. */
INLINE void take_cells(const int r, const double *row, Vector *v) {
    if (r == 1) {
        v[0] = AT(row), v[1] = AT(row + 1);
        return;
    }
    for (int q = 0; q <= r; q += LANES) {
        for (int l = 0; l < LANES; l++) v[q + l] = AT(row + l * r + q);
        transpose(v + q);
    }
}

/* The reverse for q < r. A store's spare lanes are overwritten by the next, or lie past the end. */
INLINE void put_cells(const int r, Vector *v, double *row) {
    if (r == 1) {
        AT(row) = v[0];
        return;
    }
    for (int q = 0; q < r; q += LANES) transpose(v + q);
    for (int l = 0; l < LANES; l++)
        for (int q = 0; q < r; q += LANES) AT(row + l * r + q) = v[q + l];
}

/* The slopes act on differences, so that a large constant leaves no rounding. */
INLINE void spread_cells(const int r, const CellLine *x, const double *row, Index c, Index count,
                         double *value, double *slope) {
    Vector v[MOST_POINTS];
    take_cells(r, row + c * r, v);
    for (int q = 0; q <= r; q++) store(value + q * x->cells + c, count, v[q]);
    if (!slope) return;
    const double *entry = x->table + c * x->step;
    for (int j = 1; j <= r; j++) v[j] -= v[0];
    for (int q = 0; q <= r; q++, entry += (r + 1) * x->pitch) {
        Vector sum = AT(entry + x->pitch) * v[1];
        for (int j = 2; j <= r; j++) sum = madd(AT(entry + j * x->pitch), v[j], sum);
        store(slope + q * x->cells + c, count, sum);
    }
}

/* `before` has the last points of the cells before these, and gets their own. */
INLINE void join_cells(const int r, const CellLine *x, const double *value, const double *flux,
                       Index c, Index count, Vector *before, double *row) {
    const int n = r + 1;
    const double *entry = x->table + n * n * x->pitch + c * x->step;
    const double *weight = entry + n * n * x->pitch;
    Vector v[MOST_POINTS] = {0};
    if (value) for (int j = 0; j < n; j++) v[j] = load(value + j * x->cells + c, count);
    for (int q = 0; flux && q < n; q++, entry += n * x->pitch) {
        const Vector f = load(flux + q * x->cells + c, count);
        for (int j = 0; j < n; j++) v[j] = madd(AT(entry + j * x->pitch), f, v[j]);
    }
    for (int j = 0; j < n; j++) v[j] *= AT(weight + j * x->pitch);
    v[0] += shuffle(*before, v[r], lane_numbers() + (LANES - 1));
    *before = v[r];
    put_cells(r, v, row + c * r);
}

/* Along y or z. `matrix` is one cell's, and that cell's points lie `stride` apart. */
INLINE void differentiate(const int r, const double *matrix, const double *value, double *slope,
                          Index stride, Index count) {
    Vector v[MAX_DEGREE + 1];
    v[0] = load(value, count);
    for (int j = 1; j <= r; j++) v[j] = load(value + j * stride, count) - v[0];
    for (int q = 0; q <= r; q++, matrix += r + 1) {
        Vector sum = matrix[1] * v[1];
        for (int j = 2; j <= r; j++) sum = madd(SPLAT(matrix[j]), v[j], sum);
        store(slope + q * stride, count, sum);
    }
}

/* The flux gives way to its weak derivative, with `value` added if there is one. */
INLINE void diverge(const int r, const double *matrix, const double *value, double *flux,
                    Index stride, Index count) {
    Vector v[MAX_DEGREE + 1] = {0};
    if (value) for (int j = 0; j <= r; j++) v[j] = load(value + j * stride, count);
    for (int q = 0; q <= r; q++, matrix += r + 1) {
        const Vector f = load(flux + q * stride, count);
        for (int j = 0; j <= r; j++) v[j] = madd(SPLAT(matrix[j]), f, v[j]);
    }
    for (int j = 0; j <= r; j++) store(flux + j * stride, count, v[j]);
}

/* The usual degrees are compiled as constants. More would take long to build, and gain little. */
#define WITH_DEGREE(degree, ...)                           \
    switch (degree) {                                      \
    case 2: { const int r = 2; __VA_ARGS__; } break;       \
    case 4: { const int r = 4; __VA_ARGS__; } break;       \
    case 6: { const int r = 6; __VA_ARGS__; } break;       \
    default: { const int r = (degree); __VA_ARGS__; }      \
    }

static void spread(int degree, CellLine x, const double *row, double *value, double *slope) {
    WITH_DEGREE(degree, IN_VECTORS(c, x.cells, count,
                                   spread_cells(r, &x, row, c, count, value, slope)))
}

static void join(int degree, CellLine x, const double *value, const double *flux, double *row) {
    Vector before = {0};
    WITH_DEGREE(degree, IN_VECTORS(c, x.cells, count,
                                   join_cells(r, &x, value, flux, c, count, &before, row)))
    if (x.cells % LANES == 0) row[x.cells * degree] = before[LANES - 1];
}

static void in_run(int degree, int weak, const double *restrict matrix, const double *value,
                   double *along, Index stride, Index size) {
    WITH_DEGREE(degree, IN_VECTORS(i, size, count, {
        if (weak) diverge(r, matrix, value ? value + i : NULL, along + i, stride, count);
        else differentiate(r, matrix, value + i, along + i, stride, count);
    }))
}

/* Along axis a > 0: `along` gets the derivative of `value` or, if `weak`, what `diverge` gives. */
static void across(const CellJob *job, int a, int weak, const double *value) {
    const CellLine *line = job->line + a;
    const Index entries = (job->degree + 1) * (job->degree + 1);
    const Index inner = job->line[0].points * (a == 2 ? job->line[1].points : 1);
    const Index outer = a == 1 ? job->line[2].points : 1;
    /* Cells that are alike lie side by side, and are taken in one run. */
    const Index run = line->step ? 1 : line->cells;
    double matrix[(MAX_DEGREE + 1) * (MAX_DEGREE + 1)];
    for (Index c = 0; c < line->cells; c += run) {
        for (Index e = 0; e < entries; e++)
            matrix[e] = line->table[(weak * entries + e) * line->pitch + c];
        for (Index o = 0; o < outer; o++) {
            const Index at = (o * line->points + c) * inner;
            in_run(job->degree, weak, matrix, value ? value + at : NULL, job->along[a] + at,
                   line->cells * inner, run * inner);
        }
    }
}

/* A row of the box's nodes. Its last node may lie apart from the others, in a face. */
typedef struct {
    double *first, *last;
} Row;

static Row row_at(const CellJob *job, Index y, Index z) {
    const Closed *c = &job->closed;
    const Index *n = c->nodes, wide = n[0] + !!c->face[0], first = job->line[0].first;
    const Index last = first + job->line[0].cells * job->degree;
    double *row = z == n[2]   ? c->face[2] + y * wide
                  : y == n[1] ? c->face[1] + z * wide
                              : c->block + (z * n[1] + y) * n[0];
    const int is_apart = last == n[0] && y < n[1] && z < n[2];
    return (Row){row + first, is_apart ? c->face[0] + z * n[1] + y : row + last};
}

/* Loops over the points of axis a > 0, in the order of their nodes. */
#define EACH_POINT(a, c, q)                                \
    for (Index c = 0; c < job->line[a].cells; c++)         \
        for (Index q = 0; q <= (a < job->dimension ? job->degree : 0); q++)
#define NODE(a, c, q) (job->line[a].first + (c) * job->degree + (q))
#define PLACE(a, c, q) ((q) * job->line[a].cells + (c))

static void to_points(const CellJob *job) {
    const CellLine x = job->line[0];
    const Index nodes = x.cells * job->degree, ahead = job->closed.nodes[0];
    double *copy = job->row;
    EACH_POINT(2, cz, qz) EACH_POINT(1, cy, qy) {
        const Row row = row_at(job, NODE(1, cy, qy), NODE(2, cz, qz));
        const Index at = (PLACE(2, cz, qz) * job->line[1].points + PLACE(1, cy, qy)) * x.points;
        if (qy || !cy) { /* Otherwise the cell before has left this very row. */
            IN_VECTORS(i, nodes, count, {
                __builtin_prefetch(row.first + i + ahead);
                AT(copy + i) = load(row.first + i, count);
            })
            copy[nodes] = *row.last;
        }
        spread(job->degree, x, copy, job->value + at, job->along[0] ? job->along[0] + at : NULL);
    }
    for (int a = 1; a < job->dimension; a++)
        if (job->along[a]) across(job, a, 0, job->value);
}

/* The weight of a point along y or z, over the mass of its node. */
static double share(const CellJob *job, int a, Index c, Index q) {
    if (a >= job->dimension) return 1;
    const CellLine *line = job->line + a;
    const Index n = job->degree + 1;
    return line->table[(2 * n * n + q) * line->pitch + c * line->step] *
           line->inverse_mass[c * job->degree + q];
}

static void from_points(const CellJob *job) {
    const double *value = job->value;
    for (int a = 1; a < job->dimension; a++)
        if (job->along[a]) across(job, a, 1, value), value = job->along[a];
    const CellLine x = job->line[0];
    const Index nodes = x.cells * job->degree, ahead = job->closed.nodes[0];
    double *sum = job->row;
    EACH_POINT(2, cz, qz) EACH_POINT(1, cy, qy) {
        const Row row = row_at(job, NODE(1, cy, qy), NODE(2, cz, qz));
        const Index at = (PLACE(2, cz, qz) * job->line[1].points + PLACE(1, cy, qy)) * x.points;
        const double scale = share(job, 1, cy, qy) * share(job, 2, cz, qz);
        join(job->degree, x, value ? value + at : NULL, job->along[0] ? job->along[0] + at : NULL,
             sum);
        IN_VECTORS(i, nodes, count, {
            __builtin_prefetch(row.first + i + ahead);
            const Vector factor = scale * load(x.inverse_mass + i, count);
            store(row.first + i, count, madd(factor, AT(sum + i), load(row.first + i, count)));
        })
        *row.last += scale * x.inverse_mass[nodes] * sum[nodes];
    }
}

const CellLoops FOR_THIS_SET(cell_loops) = {to_points, from_points};
