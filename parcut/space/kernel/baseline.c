/* The inner loops for any processor. */
#include "kernel.h"

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define TARGET
#define LOOPS baseline_loops
#define NAME "baseline"
#define MADD1(a, b, c) ((a) * (b) + (c))
#define madd MADD1

static inline Vector lower(Vector a, Vector b) {
    for (int l = 0; l < LANES; l++) a[l] = a[l] < b[l] ? a[l] : b[l];
    return a;
}

static inline Vector upper(Vector a, Vector b) { return -lower(-a, -b); }

#include "loops.h"
