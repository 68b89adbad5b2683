/* Passes over a block that need no neighbouring cell. */
#ifndef PARCUT_POINTWISE_H
#define PARCUT_POINTWISE_H

#include "../common.h"

enum { CHUNK = 2048 /* nodes of a row that are handled at once */ };

typedef struct {
    double min, max, cutoff, sum;
} Measures;

/* The largest magnitude so far, and where it was. */
typedef struct {
    double value;
    Index place;
} Peak;

typedef struct {
    void (*combine)(int count, const double *weight, const double *const *row, double *out, Index);
    void (*add_product)(const double *a, const double *b, double *sum, Index nodes);
    void (*clip)(double *row, const double *weight, Index, double low, double high, Measures *);
    double (*largest)(int count, const double *weight, double *const *field, Index size);
    void (*roughest)(Peak *, const double **rows, const double *weights, Index width, Index inner,
                     Index place);
} PointwiseLoops;

DISPATCH(PointwiseLoops, pointwise_loops)

Measures clip_block(double *u, double *const weight[3], const Index nodes[3], double, double);
uint64_t checksum(const double *u, const Index nodes[3], const Index stride[3], Index first);

#endif
