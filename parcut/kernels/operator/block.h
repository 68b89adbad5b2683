/* Finding the nodes of a block and those beyond its ends, for both kinds of product. */
#include "../pointwise/pointwise.h"
#include "operator.h"

static inline Index offset_of(const Stencil *stencil, Index x, Index y, Index z) {
    return (z * stencil->line[1].nodes + y) * stencil->line[0].nodes + x;
}

static inline double wall_factor(const Line *line, Index i, int of_row) {
    const End *end = i == 0 ? line->end : i == line->nodes - 1 ? line->end + 1 : NULL;
    return !end || end->beyond != WALL ? 1 : of_row ? end->row : end->column;
}

/* The node of this block that stands in for node i, unless a ghost does. */
static inline Index image(const Line *line, Index i) {
    if (i >= 0 && i < line->nodes) return i;
    const End *end = line->end + (i > 0);
    if (end->beyond == GHOST) return i;
    if (end->beyond == WRAP) return i > 0 ? i - line->nodes : i + line->nodes;
    return i > 0 ? 2 * (line->nodes - 1) - i : -i;
}

static inline double column_factor(const Line *line, int degree, Index i) {
    i = image(line, i);
    return i == -degree ? line->end[0].column : wall_factor(line, i, 0);
}

/* Where a node is stored, when its index on one axis may lie beyond the block. */
static inline const double *locate(const Stencil *stencil, const Product *product, int axis,
                                   Index x, Index y, Index z) {
    const double *in = product->source;
    const Line *line = stencil->line + axis;
    Index at[3] = {x, y, z}, size[3] = {stencil->line[0].nodes, stencil->line[1].nodes};
    const Index i = at[axis] = image(line, at[axis]);
    if (i < 0) in = product->ghost[axis][0], size[axis] = stencil->degree, at[axis] += stencil->degree;
    if (i >= line->nodes) in = product->ghost[axis][1], size[axis] = 1, at[axis] = 0;
    return in + (at[2] * size[1] + at[1]) * size[0] + at[0];
}

/* Whether the cell that starts at `corner` and the one before it touch no end of the line. */
static inline int is_inner(const Line *line, int degree, Index corner) {
    return corner > degree && corner + degree < line->nodes - 1;
}

/* The rows along `axis` of the cell that starts at (x, y, z), and of the cell before it. */
static inline void find_rows(const Stencil *stencil, const Product *product, int axis, Index x,
                             Index y, Index z, const double **rows) {
    const int r = stencil->degree;
    const double *corner = product->source + offset_of(stencil, x, y, z);
    const Index step = offset_of(stencil, 0, axis == 1, axis == 2);
    if (is_inner(stencil->line + axis, r, axis == 1 ? y : z))
        for (int m = -r; m <= r; m++) *rows++ = corner + m * step;
    else
        for (int m = -r; m <= r; m++)
            *rows++ = locate(stencil, product, axis, x, y + m * (axis == 1), z + m * (axis == 2));
}

/* Add what the walls draw from nodes [start, stop) of a row. */
static inline void add_transfer(const Stencil *stencil, const Product *product, Index start,
                                Index stop, Index y, Index z, double *out) {
    if (!stencil->transfers) return;
    const Line *line = stencil->line;
    const double *row = product->source + offset_of(stencil, start, y, z), *rate;
    for (int side = 0; side < 2; side++) {
        const Index x = side * (line[0].nodes - 1), width = stop - start;
        if ((rate = line[0].end[side].transfer) && start <= x && x < stop)
            out[x - start] += rate[z * line[1].nodes + y] * row[x - start];
        if ((rate = line[1].end[side].transfer) && y == side * (line[1].nodes - 1))
            pointwise_loops()->add_product(rate + z * line[0].nodes + start, row, out, width);
        if ((rate = line[2].end[side].transfer) && z == side * (line[2].nodes - 1))
            pointwise_loops()->add_product(rate + y * line[0].nodes + start, row, out, width);
    }
}
