/* The product with L. Axes are numbered x, y, z, and x varies fastest in memory. */
#ifndef PARCUT_OPERATOR_H
#define PARCUT_OPERATOR_H

#include "../common.h"

/* What lies beyond one end of a block. */
typedef enum { WALL, WRAP, GHOST } Beyond;

typedef struct {
    Beyond beyond;
    /* A wall mirrors the field, which gives no flux. These scale the wall node's column and row.
     * A low ghost can start with a wall node too, and `column` is then that node's. */
    double column, row;
    const double *transfer; /* a wall's entries on the diagonal, or NULL */
} End;

/* Values on a block. Where they do not vary the stride is 0, and along x they fill a vector. */
typedef struct {
    const double *values;
    Index stride[3];
} Table;

typedef struct {
    Index nodes, cells; /* both 1 on an absent axis */
    End end[2];
    /* band[j][degree + m] couples node j of a cell to the node m places after the cell's first. */
    double band[MAX_DEGREE][2 * MAX_DEGREE + 1];
    /* In a medium that is not uniform, these take the band's place. Along the line, g starts a
     * cell before the block and ends a cell after it, and is 0 beyond a wall. */
    Table g;
    int flat; /* whether g is constant along the line within each cell */
    const double *inverse_mass;
} Line;

typedef struct {
    int dimension, degree, group; /* no dimension stands for L = 0 */
    Line line[3];
    /* The x band by columns, for one group of nodes. */
    double columns[2 * MAX_DEGREE + 1][MAX_DEGREE];
    double diagonals[2 * MAX_DEGREE + 1][MAX_DEGREE]; /* the same, counted from each node's cell */
    int transfers; /* whether any end does */
    /* slopes[q * degree + m] is the share of difference m of a cell in the slope at point q. */
    double slopes[MAX_DEGREE * MAX_DEGREE];
    double squared[MAX_DEGREE * MAX_DEGREE]; /* its transpose times it */
    double slope_columns[3][MAX_DEGREE][MAX_DEGREE]; /* of it, its transpose and `squared` */
    Table factor; /* scales the rows, if it has values */
} Stencil;

/* out = scale (L + diagonal) in + shift in + sum of weight[i] field[i].
 * `out` may be a field, but not `in`. */
typedef struct {
    const double *in;
    const double *source; /* what L acts on: `in`, unless the stencil wants it scaled first */
    double *out;
    double scale, shift;
    int count;
    const double *field[MAX_FIELDS];
    double weight[MAX_FIELDS];
    const double *diagonal; /* or NULL */
    const double *ghost[3][2]; /* the block's shape, `degree` deep at the low end and 1 at the high */
} Product;

/* The y or z part of L for the rows of one cell, with terms added:
 * out[j] = sum of band[m][j] in[m] + sum of weight[t] term[t][j]. */
typedef struct {
    int degree, rows, count;
    int is_inner; /* whether the band is that of a cell far from the ends */
    const double *in[2 * MAX_DEGREE + 1], *term[1 + MAX_FIELDS];
    double band[2 * MAX_DEGREE + 1][MAX_DEGREE], weight[1 + MAX_FIELDS], *out;
    Index stride, first_stride; /* between rows; the first term has its own */
    const double *diagonal; /* of the first row, or NULL. Only `along_and_across` looks at it. */
    Index diagonal_stride;
} Rows;

/* Whole cells along x. `first` and `last` stand in for in[0] and in[nodes]. */
typedef struct {
    const double *in, *g, *inverse_mass;
    double *out; /* used a group past the end */
    Index nodes;
    double first, last;
} Span;

/* The rows of a cell and the one before it, for the y or z part. A wall's "cell" has one row. */
typedef struct {
    int rows, flat;
    const double *in[2 * MAX_DEGREE + 1], *g;
    double *last; /* the flux above the last row is kept here, if it is not NULL */
    int follows;  /* whether `last` holds that of the cell before */
    double inverse_mass[MAX_DEGREE], *out;
    Index stride, g_stride, g_step; /* between rows of out and g, and along a row of g */
} Lines;

/* The inner loops, compiled once for each instruction set. */
typedef struct {
    int lanes; /* doubles in a vector */
    void (*along)(const Stencil *, const double *in, double *out, Index nodes);
    void (*across)(const Rows *, Index start, Index stop);
    void (*along_and_across)(const Stencil *, const Rows *, Index start, Index stop);
    double (*conduct_along)(const Stencil *, const Span *, double flux);
    void (*conduct_across)(const Stencil *, const Lines *, Index nodes);
    void (*finish)(const Product *, const double *parts, const double *factor, Index step,
                   Index offset, Index nodes);
} OperatorLoops;

DISPATCH(OperatorLoops, operator_loops)

/* Low degrees fill a vector with several cells. */
static inline int group_size(int r, int lanes) { return r < lanes ? lanes / r * r : r; }

void arrange_columns(Stencil *);
void apply_in_box(const Stencil *, const Product *, const Index low[3], const Index high[3]);
void conduct_in_cells(const Stencil *, const Product *, Index start, Index stop, Index y, Index z,
                      int follows, double *scratch);
void sweep_core(const Stencil *, const Product *, int count, const Index tile[3]);
void sweep_rim(const Stencil *, const Product *, Index outer, Index inner, const Index tile[3]);

#endif
