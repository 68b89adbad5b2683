/* Vectors of LANES doubles, for functions that are compiled for TARGET. */
typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t Bits __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 40")
#define AT(pointer) (*(Vector *)(pointer))
#define SPLAT(x) ((x) - (Vector){0})

INLINE Vector pick(Bits where, Vector chosen, Vector other) {
    return (Vector)(((Bits)chosen & where) | ((Bits)other & ~where));
}
