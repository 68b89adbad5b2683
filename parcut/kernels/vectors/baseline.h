/* The vector operations on 16 bytes, for any processor. vector.h describes them. */
#ifdef __aarch64__
#include <arm_neon.h>
#define madd(a, b, c) ((Vector)vfmaq_f64(c, a, b))
#else
#define madd(a, b, c) ((a) * (b) + (c))
#endif

INLINE Vector lower(Vector a, Vector b) { return pick((Bits)(a < b), a, b); }
INLINE Vector upper(Vector a, Vector b) { return pick((Bits)(a > b), a, b); }
INLINE Vector load_some(const double *from, Index count) { return (Vector){count > 0 ? *from : 0}; }
INLINE int exceeds(Vector a, double limit) { return a[0] > limit || a[1] > limit; }

INLINE void store_some(double *to, Index first, Index stop, Vector value) {
    if (first <= 0 && stop > 0) to[0] = value[0];
    if (first <= 1 && stop > 1) to[1] = value[1];
}

INLINE void transpose(Vector v[LANES]) {
    const Vector a = v[0], b = v[1];
    v[0] = (Vector){a[0], b[0]}, v[1] = (Vector){a[1], b[1]};
}
