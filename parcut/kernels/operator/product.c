/* One product with L on a box of cells, a cell's rows at a time: the x part, then z, then y. */
#include <string.h>

#include "block.h"

enum { SCRATCH = 24 << 10 }; /* doubles, for the parts of a cell that are done first */
enum { LEAST_FUSED = 320 };  /* nodes; for fewer, the calls for the ends cost more */

void arrange_columns(Stencil *stencil) {
    const int r = stencil->degree;
    memset(stencil->columns, 0, sizeof stencil->columns);
    for (int n = 0; n < r * r; n++)
        for (int q = 0; q < r; q++)
            stencil->squared[n] += stencil->slopes[q * r + n / r] * stencil->slopes[q * r + n % r];
    stencil->group = group_size(r, operator_loops()->lanes);
    for (int node = 0; node < stencil->group; node++) {
        for (int m = 0; m <= 2 * r; m++)
            stencil->columns[node / r * r + m][node] = stencil->diagonals[m][node] =
                stencil->line[0].band[node % r][m];
        for (int m = 0; m < r; m++) {
            stencil->slope_columns[0][m][node] = stencil->slopes[node % r * r + m];
            stencil->slope_columns[1][m][node] = stencil->slopes[m * r + node % r];
            stencil->slope_columns[2][m][node] = stencil->squared[m * r + node % r];
        }
    }
}

/* The x part for nodes [start, stop) near an end of some rows, from copies that go beyond it.
 * The rows follow (y, z) along `axis`, and their results lie `stride` apart. */
static void along_edge(const Stencil *stencil, const Product *product, Index start, Index stop,
                       Index y, Index z, int axis, int rows, double *out, Index stride) {
    const Line *line = stencil->line;
    const int r = stencil->degree;
    const Index last = (uint32_t)(stop - start + r - 1) / r * r + start;
    const Index step = offset_of(stencil, 0, axis == 1, axis == 2);
    const double *first_row = product->in + offset_of(stencil, 0, y, z);
    double copy[MAX_DEGREE][8 * MAX_DEGREE];
    for (Index i = start - r, n = 0; i <= last; i++, n++) {
        const double *from = first_row + i;
        double factor = 1;
        Index next = step;
        if (i <= 0 || i >= line->nodes - 1) {
            factor = column_factor(line, r, i), from = locate(stencil, product, 0, i, y, z);
            if (rows > 1) next = locate(stencil, product, 0, i, y + (axis == 1), z + (axis == 2)) - from;
        }
        for (int j = 0; j < rows; j++) copy[j][n] = from[j * next] * factor;
    }
    for (int j = 0; j < rows; j++) {
        memset(copy[j] + (last - start + r + 1), 0, MAX_LANES * sizeof(double));
        operator_loops()->along(stencil, copy[j], out + j * stride, stop - start);
    }
    for (int side = 0; side < 2; side++) {
        const Index wall = side * (line->nodes - 1);
        if (line->end[side].beyond != WALL || wall < start || wall >= stop) continue;
        for (int j = 0; j < rows; j++) out[j * stride + wall - start] *= line->end[side].row;
    }
}

/* The whole groups within [start, stop) of a row that read nothing at or beyond a wall, and nothing
 * outside the block. They begin a whole number of groups after `start`. */
static inline void find_interior(const Stencil *stencil, Index start, Index stop, Index *from,
                                 Index *to) {
    const int r = stencil->degree, group = stencil->group;
    const Index first = stencil->line[0].end[0].beyond == WALL ? 2 * r : r;
    for (*from = start; *from < first;) *from += group;
    *from = smaller(*from, stop);
    const uint32_t room = (uint32_t)larger(smaller(stencil->line[0].nodes - 2, stop) - *from, 0);
    *to = *from + room / group * group;
}

/* The x part, the transfer and the diagonal, for nodes [start, stop) of rows as in `along_edge`. */
static void along_rows(const Stencil *stencil, const Product *product, Index start, Index stop,
                       Index y, Index z, int axis, int rows, double *out, Index stride) {
    const int r = stencil->degree, group = stencil->group;
    const Line *line = stencil->line;
    /* The cells that read nothing at or beyond a wall, and nothing outside the block. */
    Index from = larger(start, line->end[0].beyond == WALL ? 2 * r : r);
    Index to = smaller(stop, (line->cells - 1) * r);
    if (!stencil->dimension || to - from < group) from = to = stop;
    if (!stencil->dimension) memset(out, 0, (stop - start) * sizeof(double));
    else if (start < from) along_edge(stencil, product, start, from, y, z, axis, rows, out, stride);
    /* `along` writes a little past its end, so the order is from low to high. It also reads whole
     * groups, so the last one overlaps the one before. */
    for (int j = 0; j < rows && from < to; j++) {
        const Index offset = offset_of(stencil, 0, y + j * (axis == 1), z + j * (axis == 2));
        const double *row = product->in + offset;
        double *result = out + j * stride;
        operator_loops()->along(stencil, row + from - r, result + (from - start), to - from - group);
        operator_loops()->along(stencil, row + to - group - r, result + (to - group - start), group);
    }
    if (to < stop)
        along_edge(stencil, product, to, stop, y, z, axis, rows, out + (to - start), stride);
    for (int j = 0; j < rows && (stencil->transfers || product->diagonal); j++, out += stride) {
        const Index row = y + j * (axis == 1), plane = z + j * (axis == 2);
        const Index offset = offset_of(stencil, start, row, plane);
        add_transfer(stencil, product, start, stop, row, plane, out);
        if (product->diagonal)
            pointwise_loops()->add_product(product->diagonal + offset, product->in + offset, out, stop - start);
    }
}

/* The band of the cell whose first node is `corner`, with the walls, scale and shift in it.
 * Inner cells share one, so a job that has it keeps it. */
static void set_band(const Stencil *stencil, int axis, Index corner, double scale, double shift,
                     Rows *job) {
    const Line *line = stencil->line + axis;
    const int r = job->degree = stencil->degree, inner = is_inner(line, r, corner);
    if (inner && job->is_inner) return;
    job->is_inner = inner;
    job->rows = (int)smaller(r, line->nodes - corner);
    for (int m = 0; m <= 2 * r; m++) {
        const double column = scale * column_factor(line, r, corner - r + m);
        for (int j = 0; j < (m < r ? 1 : job->rows); j++)
            job->band[m][j] = column * line->band[j][m] * (j ? 1 : wall_factor(line, corner, 1));
    }
    for (int j = 0; j < job->rows; j++) job->band[r + j][j] += shift;
}

/* With no y or z part, a row is a plain weighted sum. */
static void apply_in_row(const Stencil *stencil, const Product *product, Index start, Index stop,
                         Index y, Index z, double *scratch) {
    const Index offset = offset_of(stencil, start, y, z);
    const double *row[2 + MAX_FIELDS];
    double weight[2 + MAX_FIELDS];
    int count = 0;
    if (product->scale != 0 && (stencil->dimension || product->diagonal)) {
        along_rows(stencil, product, start, stop, y, z, 1, 1, scratch, 0);
        row[count] = scratch, weight[count++] = product->scale;
    }
    if (product->shift != 0) row[count] = product->in + offset, weight[count++] = product->shift;
    for (int i = 0; i < product->count; i++)
        row[count] = product->field[i] + offset, weight[count++] = product->weight[i];
    pointwise_loops()->combine(count, weight, row, product->out + offset, stop - start);
}

/* Do a job whose rows are the y or z part for nodes [start, stop) along x, from row (y, z) on.
 * Its first term is their x part: in registers where that can be, and otherwise in `scratch`. */
static void apply_with_x_part(const Stencil *stencil, const Product *product, int axis, Index start,
                              Index stop, Index y, Index z, double *scratch, Rows *job) {
    const int r = stencil->degree;
    Index from = stop, to = stop;
    const int at_end = y == 0 || y == stencil->line[1].nodes - 1 ||
                       (axis == 2 && (z == 0 || z == stencil->line[2].nodes - 1));
    if (operator_loops()->lanes % r == 0 && job->rows == r && !(stencil->transfers && at_end))
        find_interior(stencil, start, stop, &from, &to);
    if ((to - from) * r < LEAST_FUSED) from = to = stop;
    const Index stride = job->first_stride;
    if (start < from)
        along_rows(stencil, product, start, from, y, z, axis, job->rows, scratch, stride);
    if (to < stop)
        along_rows(stencil, product, to, stop, y, z, axis, job->rows, scratch + (to - start), stride);
    find_rows(stencil, product, axis, start, y, z, job->in);
    job->term[0] = scratch;
    job->diagonal = product->diagonal ? product->diagonal + offset_of(stencil, start, y, z) : NULL;
    job->diagonal_stride = offset_of(stencil, 0, axis == 1, axis == 2);
    if (start < from) operator_loops()->across(job, 0, from - start);
    if (from < to) operator_loops()->along_and_across(stencil, job, from - start, to - start);
    if (to < stop) operator_loops()->across(job, to - start, stop - start);
}

/* Nodes [start, stop) along x of the cells whose first row is (y, z). */
static void apply_in_cells(const Stencil *stencil, const Product *product, Index start, Index stop,
                           Index y, Index z, double *scratch, Rows jobs[2]) {
    const int r = stencil->degree;
    const Index width = stop - start, pitch = (width + MAX_DEGREE + 7) / 8 * 8;
    const Index rows = smaller(r, stencil->line[1].nodes - y);
    const Index planes = smaller(r, stencil->line[2].nodes - z);
    Rows *job = jobs;
    if (stencil->dimension == 3) {
        set_band(stencil, 2, z, 1, 0, job);
        job->count = 1, job->weight[0] = 1, job->stride = job->first_stride = rows * pitch;
        for (Index j = 0; j < rows; j++) {
            job->out = scratch + j * pitch;
            apply_with_x_part(stencil, product, 2, start, stop, y + j, z, job->out, job);
        }
    }
    set_band(stencil, 1, y, product->scale, product->shift, job = jobs + 1);
    job->count = 1 + product->count, job->stride = stencil->line[0].nodes, job->first_stride = pitch;
    job->weight[0] = product->scale;
    memcpy(job->weight + 1, product->weight, product->count * sizeof(double));
    for (Index k = 0; k < planes; k++) {
        const Index offset = offset_of(stencil, start, y, z + k);
        for (int i = 0; i < product->count; i++) job->term[1 + i] = product->field[i] + offset;
        job->out = product->out + offset;
        if (stencil->dimension == 2) {
            apply_with_x_part(stencil, product, 1, start, stop, y, z, scratch, job);
            return;
        }
        job->term[0] = scratch + k * rows * pitch;
        find_rows(stencil, product, 1, start, y, z + k, job->in);
        operator_loops()->across(job, 0, width);
    }
}

/* The box is in cells. The last cell before a wall includes the wall's node. */
void apply_in_box(const Stencil *stencil, const Product *product, const Index low[3],
                  const Index high[3]) {
    const int r = stencil->degree, varies = product->scale != 0 && stencil->line[0].g.values;
    const int by_cells = product->scale != 0 && stencil->dimension > 1;
    double scratch[SCRATCH] __attribute__((aligned(64)));
    Rows jobs[2]; /* for z and y */
    jobs[0].is_inner = jobs[1].is_inner = 0;
    Index start[3], stop[3];
    for (int a = 0; a < 3; a++) {
        if (low[a] >= high[a]) return;
        start[a] = low[a] * r;
        stop[a] = high[a] == stencil->line[a].cells ? stencil->line[a].nodes : high[a] * r;
    }
    const Index room = SCRATCH / ((stencil->dimension == 3 ? r : 1) * (r + varies)) - 2 * MAX_DEGREE;
    const Index chunk = smaller(room, CHUNK) / r * r, step = by_cells ? r : 1;
    for (Index y = start[1]; y < stop[1]; y += step)
        for (Index z = start[2]; z < stop[2]; z += step)
            for (Index x = start[0]; x < stop[0]; x += chunk) {
                const Index end = smaller(x + chunk, stop[0]);
                const int follows = stop[0] - start[0] <= chunk &&
                                    (stencil->dimension == 3 ? z > start[2] : y > start[1]);
                if (varies) conduct_in_cells(stencil, product, x, end, y, z, follows, scratch);
                else if (by_cells) apply_in_cells(stencil, product, x, end, y, z, scratch, jobs);
                else apply_in_row(stencil, product, x, end, y, z, scratch);
            }
}
