/* One product in a medium that is not uniform, for a cell's rows at a time: x, then z, then y. */
#include "block.h"

/* Stands in for the row of a Dirichlet wall. */
static const double zeros[CHUNK + MAX_LANES];

static inline const double *entry(const Table *table, Index x, Index y, Index z) {
    return table->values + x * table->stride[0] + y * table->stride[1] + z * table->stride[2];
}

/* Node x of a row, which may lie beyond the block, as its neighbours feel it. */
static inline double felt(const Stencil *stencil, const Product *product, Index x, Index y, Index z) {
    return *locate(stencil, product, 0, x, y, z) * column_factor(stencil->line, stencil->degree, x);
}

static void along_varying(const Stencil *stencil, const Product *product, Index start, Index stop,
                          Index y, Index z, double *out) {
    const Line *line = stencil->line;
    const int r = stencil->degree, at_wall = stop == line->nodes && line->end[1].beyond == WALL;
    const Index nodes = stop - start - at_wall;
    const double first = felt(stencil, product, start, y, z), *g = entry(&line->g, start, y, z);
    double flux = 0;
    if (start > 0 || line->end[0].beyond != WALL) {
        const Span before = {locate(stencil, product, 0, start - r, y, z), g, zeros, out, r,
                             felt(stencil, product, start - r, y, z), first};
        flux = operator_loops()->conduct_along(stencil, &before, 0);
    }
    if (nodes) {
        const Span own = {locate(stencil, product, 0, start, y, z), g + r,
                          line->inverse_mass + start, out, nodes, first,
                          felt(stencil, product, start + nodes, y, z)};
        flux = operator_loops()->conduct_along(stencil, &own, flux);
    }
    if (start == 0) out[0] *= wall_factor(line, 0, 1);
    if (at_wall) out[nodes] = -flux * line->inverse_mass[stop - 1] * line->end[1].row;
    add_transfer(stencil, product, start, stop, y, z, out);
}

/* Point a job at the cell that starts at (x, y, z), for its y or z part. */
static inline void aim(const Stencil *stencil, const Product *product, int axis, Index x, Index y,
                       Index z, Lines *job) {
    const Line *line = stencil->line + axis;
    const int r = stencil->degree;
    const Index corner = axis == 1 ? y : z;
    find_rows(stencil, product, axis, x, y, z, job->in);
    for (int m = 0; m <= 2 * r && !is_inner(line, r, corner); m++)
        if (column_factor(line, r, corner - r + m) == 0) job->in[m] = zeros;
    job->flat = line->flat, job->g = entry(&line->g, x, y, z);
    job->g_step = line->g.stride[0], job->g_stride = line->g.stride[axis];
    job->rows = (int)smaller(r, line->nodes - corner);
    for (int j = 0; j < job->rows; j++) job->inverse_mass[j] = line->inverse_mass[corner + j];
    job->inverse_mass[0] *= wall_factor(line, corner, 1);
}

/* `follows`: the last call with this scratch did the cells just below, on the last axis. */
void conduct_in_cells(const Stencil *stencil, const Product *product, Index start, Index stop,
                      Index y, Index z, int follows, double *scratch) {
    const int r = stencil->degree;
    const Index width = stop - start, pitch = (width + MAX_DEGREE + 7) / 8 * 8;
    const Index rows = smaller(r, stencil->line[1].nodes - y);
    const Index planes = smaller(r, stencil->line[2].nodes - z);
    const Table *factor = &stencil->factor;
    double *const kept = scratch + (stencil->dimension == 3 ? r * r : r) * pitch;
    Lines job;
    job.follows = follows;
    for (Index j = 0; j < rows; j++) {
        job.out = scratch + j * pitch, job.stride = rows * pitch, job.last = kept + j * pitch;
        for (Index k = 0; k < planes; k++)
            along_varying(stencil, product, start, stop, y + j, z + k, job.out + k * job.stride);
        if (stencil->dimension == 3) {
            aim(stencil, product, 2, start, y + j, z, &job);
            operator_loops()->conduct_across(stencil, &job, width);
        }
    }
    if (stencil->dimension == 3) job.last = NULL, job.follows = 0;
    else job.last = kept;
    for (Index k = 0; k < planes; k++) {
        job.out = scratch + k * rows * pitch, job.stride = pitch;
        if (stencil->dimension > 1) {
            aim(stencil, product, 1, start, y, z + k, &job);
            operator_loops()->conduct_across(stencil, &job, width);
        }
        for (Index j = 0; j < rows; j++)
            operator_loops()->finish(product, job.out + j * pitch,
                          factor->values ? entry(factor, start, y + j, z + k) : NULL,
                          factor->stride[0], offset_of(stencil, start, y + j, z + k), width);
    }
}
