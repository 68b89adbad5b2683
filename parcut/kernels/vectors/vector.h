/* Vectors of LANES doubles, in the instruction set that is being compiled.
 *
 * Each set's header brings these operations:
 *   madd(a, b, c)                        a*b + c, rounded once in all sets but x86's baseline
 *   lower(a, b), upper(a, b)             the minimum and the maximum; b if either is nan
 *   load_some(from, count)               fewer than LANES doubles, then zeros
 *   store_some(to, first, stop, value)   these lanes alone
 *   exceeds(a, limit)                    whether any lane does
 *   transpose(v)                         of LANES vectors, in place
 * A kernel takes a node's sum in the same order wherever the node falls in a vector, a row or a
 * block. That makes the bits independent of the number of ranks, and of the width of a vector. */
#include "../common.h"

#define LANES_baseline 2
#define LANES_avx2 4
#define LANES_avx512 8
#define LANES FOR_THIS_SET(LANES)

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t Bits __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline))
#define AT(pointer) (*(Vector *)(pointer))
#define SPLAT(x) ((x) - (Vector){0})

/* Given a count, clang would also unroll the loops whose length it does not know yet. */
#ifdef __clang__
#define UNROLL _Pragma("clang loop unroll(full)")
#else
#define UNROLL _Pragma("GCC unroll 40")
#endif

INLINE Vector pick(Bits where, Vector chosen, Vector other) {
    return (Vector)(((Bits)chosen & where) | ((Bits)other & ~where));
}

#if LANES == 8
#include "avx512.h"
#elif LANES == 4
#include "avx2.h"
#else
#include "baseline.h"
#endif

/* The first `count` lanes. */
INLINE Vector load(const double *from, Index count) {
    if (count == LANES) return AT(from);
    return load_some(from, count);
}

INLINE void store(double *to, Index count, Vector value) {
    if (count == LANES) AT(to) = value;
    else store_some(to, 0, count, value);
}

INLINE Bits lane_numbers(void) {
    Bits lanes;
    UNROLL for (int l = 0; l < LANES; l++) lanes[l] = l;
    return lanes;
}

/* Lane l of the result is lane at[l] of a, modulo LANES. Clang has no __builtin_shuffle. */
INLINE Vector permute(Vector a, Bits at) {
#if LANES == 8
    return _mm512_permutexvar_pd((__m512i)at, a);
#elif defined(__clang__)
    Vector result;
    UNROLL for (int l = 0; l < LANES; l++) result[l] = a[at[l] & (LANES - 1)];
    return result;
#else
    return __builtin_shuffle(a, at);
#endif
}

/* The same from the 2·LANES lanes of a followed by b. */
INLINE Vector shuffle(Vector a, Vector b, Bits at) {
#ifdef __clang__
    Vector result;
    UNROLL for (int l = 0; l < LANES; l++) result[l] = at[l] < LANES ? a[at[l]] : b[at[l] - LANES];
    return result;
#else
    return __builtin_shuffle(a, b, at);
#endif
}
