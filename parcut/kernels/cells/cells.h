/* Between the nodes of a block and the quadrature points of a box of its cells.
 *
 * Along each axis, point q of cell c has the place q * cells + c. So a vector holds the same point
 * of neighbouring cells, and a derivative needs no shuffling. Axes are numbered x, y, z. */
#include "../common.h"

/* The box's cells along one axis. An absent axis has one cell with one point. */
typedef struct {
    Index first;         /* the block's node at which the first cell starts */
    Index cells, points; /* points counts those of all cells */
    /* With n = degree + 1, entry e of cell c is table[e * pitch + c * step]. The entries are the
     * n * n slopes, the n * n of the weak derivative, and the n weights. If all cells are alike,
     * step is 0. Either way, a whole vector can be read at any cell that starts one. */
    const double *table;
    Index pitch, step;
    const double *inverse_mass; /* of the nodes from `first` on */
} CellLine;

/* A block, and the layers of nodes beyond its high ends that its last cells reach. face[a] is NULL
 * at a wall. It spans the faces of the axes before a too, and so holds the edges and the corner. */
typedef struct {
    Index nodes[3];
    double *block, *face[3];
} Closed;

typedef struct {
    int dimension, degree;
    CellLine line[3];
    Closed closed;
    double *value, *along[3]; /* at the points: a value and a vector, or NULL for what is absent */
    double *row;              /* room for the nodes of one row, and for a vector of cells more */
} CellJob;

typedef struct {
    /* Fills `value` with the field, and `along` with its gradient. */
    void (*to_points)(const CellJob *);
    /* Adds (value - div along) to the field, weakly. It overwrites the arrays at the points. */
    void (*from_points)(const CellJob *);
} CellLoops;

DISPATCH(CellLoops, cell_loops)
