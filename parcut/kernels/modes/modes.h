/* The spectral engine's work on modes. */
#include "../common.h"

enum { MAX_PHI = 16 };

/* A small matrix applied to each of many lines: out[l][j] = sum of in[l][m] matrix[m][j]. */
typedef struct {
    Index size, lines;
    const double *matrix; /* its rows are padded to a multiple of MAX_LANES */
    const double *in;
    double *out;
    Index in_line, in_entry, out_line, out_entry; /* strides */
    Index in_gap, out_gap; /* how far the second half of a line's entries is moved */
} Mixing;

/* For a mode of L with eigenvalue x, and with z = tau P (x - kappa):
 *   out = exp(z) field[0] + sum over j, i of phi_j(z) P weight[j - 1][i] field[1 + i].
 * P is 1, or -mobility x if mobility is not 0. In that case field[0] is taken from the result. */
typedef struct {
    int highest, count;
    int adding; /* field[0] is taken as it is */
    const double *weight;
    double tau, kappa, mobility;
    /* A member's modes form a matrix, whose eigenvalues are row[i] + column[kind[j]]. The columns
     * of kind k are those from start[k] up to start[k + 1]. */
    Index members, rows, columns, kinds;
    const double *row, *column;
    const int64_t *kind, *start;
    double *field[MAX_FIELDS], *out;
} Action;

/* The inner loops, compiled once for each instruction set. */
typedef struct {
    void (*mix)(const Mixing *);
    void (*act)(const Action *);
} ModeLoops;

DISPATCH(ModeLoops, mode_loops)
