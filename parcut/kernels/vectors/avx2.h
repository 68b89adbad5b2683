/* The vector operations for x86-64 with AVX2 and FMA. vector.h describes them. */
#include <immintrin.h>

#define madd _mm256_fmadd_pd
#define lower _mm256_min_pd
#define upper _mm256_max_pd
#define MASK(count) ((__m256i)((Bits){0, 1, 2, 3} < (count)))
#define load_some(from, count) _mm256_maskload_pd(from, MASK(count))
#define store_some(to, first, stop, value) _mm256_maskstore_pd(to, MASK(stop) & ~MASK(first), value)
#define exceeds(a, limit) _mm256_movemask_pd((__m256d)((a) > (limit)))

INLINE void transpose(Vector v[LANES]) {
    const Vector p = _mm256_unpacklo_pd(v[0], v[1]), q = _mm256_unpackhi_pd(v[0], v[1]);
    const Vector r = _mm256_unpacklo_pd(v[2], v[3]), s = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(p, r, 0x20), v[1] = _mm256_permute2f128_pd(q, s, 0x20);
    v[2] = _mm256_permute2f128_pd(p, r, 0x31), v[3] = _mm256_permute2f128_pd(q, s, 0x31);
}
