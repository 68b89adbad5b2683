/* The vector operations for any processor. loops.h describes them. */
#define TARGET
#define LANES 4
#include "vector.h"

#define NAME "baseline"
#define madd(a, b, c) ((a) * (b) + (c))

INLINE Vector lower(Vector a, Vector b) {
    for (int l = 0; l < LANES; l++) a[l] = a[l] < b[l] ? a[l] : b[l];
    return a;
}

INLINE Vector upper(Vector a, Vector b) { return -lower(-a, -b); }

INLINE Vector load_some(const double *from, Index count) {
    Vector some = {0};
    for (int l = 0; l < count; l++) some[l] = from[l];
    return some;
}

INLINE void store_some(double *to, Index first, Index stop, Vector value) {
    for (Index l = first; l < stop; l++) to[l] = value[l];
}

INLINE int exceeds(Vector a, double limit) {
    return a[0] > limit || a[1] > limit || a[2] > limit || a[3] > limit;
}

INLINE void transpose(Vector v[LANES]) {
    const Vector a = v[0], b = v[1], c = v[2], d = v[3];
    UNROLL for (int l = 0; l < LANES; l++) v[l] = (Vector){a[l], b[l], c[l], d[l]};
}

#include "lanes.h"
