/* One product with L on a box of cells, row by row.
 * The x part is a small dense product per cell. The rest is a weighted sum of whole rows. */
#include <string.h>

#include "kernel.h"

enum { MAX_TERMS = 2 + 2 * (2 * MAX_DEGREE + 1) + MAX_FIELDS };

typedef struct {
    int count;
    double weight[MAX_TERMS];
    const double *row[MAX_TERMS];
} Terms;

void arrange_columns(Stencil *stencil) {
    const int r = stencil->degree;
    memset(stencil->columns, 0, sizeof stencil->columns);
    for (int node = 0; node < group_size(r); node++)
        for (int m = 0; m <= 2 * r; m++)
            stencil->columns[node / r * r + m][node] = stencil->line[0].band[node % r][m];
}

static inline double wall_factor(const Line *line, Index i, int of_row) {
    const End *end = i == 0 ? line->end : i == line->nodes - 1 ? line->end + 1 : NULL;
    return !end || end->beyond != WALL ? 1 : of_row ? end->row : end->column;
}

/* Where the node at `at` is stored, when at[axis] may lie beyond the block. */
static inline const double *locate(const Stencil *stencil, const double *in, int axis,
                                   Index x, Index y, Index z, double *factor) {
    const Line *line = stencil->line + axis;
    Index at[3] = {x, y, z}, i = at[axis];
    Index size[3] = {stencil->line[0].nodes, stencil->line[1].nodes, 0};
    const int high = i >= line->nodes;
    if (i < 0 || high) {
        const End *end = line->end + high;
        if (end->beyond == GHOST) {
            in = end->ghost;
            size[axis] = high ? 1 : stencil->degree;
            at[axis] = high ? 0 : i + stencil->degree;
            *factor = 1;
            return in + (at[2] * size[1] + at[1]) * size[0] + at[0];
        }
        if (end->beyond == WRAP) i += high ? -line->nodes : line->nodes;
        else i = high ? 2 * (line->nodes - 1) - i : -i;
    }
    at[axis] = i;
    *factor = wall_factor(line, i, 0);
    return in + (at[2] * size[1] + at[1]) * size[0] + at[0];
}

/* The x part for nodes [start, stop) of one row. */
static void along_row(const Stencil *stencil, const double *in, Index start, Index stop, Index y,
                      Index z, double *out) {
    const Line *line = stencil->line;
    const int r = stencil->degree;
    const Index n = line->nodes;
    const double *row = in + (z * stencil->line[1].nodes + y) * n;
    if (start > r && stop + 2 * group_size(r) < n) {
        loops->along(stencil, row + start - r, out, stop - start);
        return;
    }
    double buffer[CHUNK + 5 * MAX_DEGREE], factor;
    const Index first = start - r, last = (stop + r - 1) / r * r;
    const Index from = larger(first, 1), to = larger(from, smaller(last + 1, n - 1));
    memcpy(buffer + (from - first), row + from, (to - from) * sizeof(double));
    for (Index i = first; i <= last; i++) {
        if (i == from) i = to;
        if (i > last) break;
        const double value = *locate(stencil, in, 0, i, y, z, &factor);
        buffer[i - first] = factor * value;
    }
    memset(buffer + (last + 1 - first), 0, LANES * sizeof(double));
    loops->along(stencil, buffer, out, stop - start);
    if (start == 0) out[0] *= wall_factor(line, 0, 1);
    if (stop == n && n > 1) out[n - 1 - start] *= wall_factor(line, n - 1, 1);
}

/* Append the rows that the y or z part of L reads. Returns the weight of the row itself. */
static inline double across_rows(const Stencil *stencil, const Product *product, int axis,
                                 Index x, Index y, Index z, Terms *terms) {
    const Line *line = stencil->line + axis;
    const int r = stencil->degree;
    const Index i = axis == 1 ? y : z, j = (uint32_t)i % (uint32_t)r, corner = i - j;
    const double scale = product->scale * wall_factor(line, i, 1), *band = line->band[j] + r;
    const Index nx = stencil->line[0].nodes, ny = stencil->line[1].nodes;
    const Index stride = axis == 1 ? nx : nx * ny;
    const double *own = product->in + (z * ny + y) * nx + x;
    const int inside = corner > r && corner + r < line->nodes - 1;
    for (Index m = j ? 0 : -r; m <= r; m++) {
        if (m == j) continue;
        double factor = 1;
        terms->row[terms->count] =
            inside ? own + (m - j) * stride
                   : locate(stencil, product->in, axis, x, axis == 1 ? corner + m : y,
                            axis == 2 ? corner + m : z, &factor);
        terms->weight[terms->count++] = scale * band[m] * factor;
    }
    return scale * band[j] * wall_factor(line, i, 0);
}

static void apply_in_row(const Stencil *stencil, const Product *product, Index start, Index stop,
                         Index y, Index z) {
    const Index offset = (z * stencil->line[1].nodes + y) * stencil->line[0].nodes + start;
    double along[CHUNK + 2 * MAX_DEGREE] __attribute__((aligned(64)));
    double diagonal = product->shift;
    Terms terms;
    terms.count = 0;
    if (product->scale != 0) {
        along_row(stencil, product->in, start, stop, y, z, along);
        terms.row[0] = along;
        terms.weight[terms.count++] = product->scale;
        if (stencil->dimension > 1) diagonal += across_rows(stencil, product, 1, start, y, z, &terms);
        if (stencil->dimension > 2) diagonal += across_rows(stencil, product, 2, start, y, z, &terms);
    }
    if (diagonal != 0) {
        terms.row[terms.count] = product->in + offset;
        terms.weight[terms.count++] = diagonal;
    }
    for (int i = 0; i < product->count; i++) {
        terms.row[terms.count] = product->field[i] + offset;
        terms.weight[terms.count++] = product->weight[i];
    }
    loops->combine(terms.count, terms.weight, terms.row, product->out + offset, stop - start);
}

/* The box is in cells. The last cell before a wall includes the wall's node. */
void apply_in_box(const Stencil *stencil, const Product *product, const Index low[3],
                  const Index high[3]) {
    const int r = stencil->degree;
    Index start[3], stop[3];
    for (int a = 0; a < 3; a++) {
        if (low[a] >= high[a]) return;
        start[a] = low[a] * r;
        stop[a] = high[a] == stencil->line[a].cells ? stencil->line[a].nodes : high[a] * r;
    }
    const Index chunk = CHUNK / r * r;
    for (Index x = start[0]; x < stop[0]; x += chunk)
        for (Index y = start[1]; y < stop[1]; y++)
            for (Index z = start[2]; z < stop[2]; z++)
                apply_in_row(stencil, product, x, smaller(x + chunk, stop[0]), y, z);
}
