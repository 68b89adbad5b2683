/* The vector operations for x86-64 with AVX-512. vector.h describes them. */
#include <immintrin.h>

#define madd _mm512_fmadd_pd
#define lower _mm512_min_pd
#define upper _mm512_max_pd
#define MASK(count) ((__mmask8)((1 << (count)) - 1))
#define load_some(from, count) _mm512_maskz_loadu_pd(MASK(count), from)
#define store_some(to, first, stop, value) \
    _mm512_mask_storeu_pd(to, MASK(stop) & ~MASK(first), value)
#define exceeds(a, limit) _mm512_cmp_pd_mask(a, SPLAT(limit), _CMP_GT_OQ)

INLINE void transpose(Vector v[LANES]) {
    Vector a[LANES], b[LANES];
    UNROLL for (int i = 0; i < LANES; i += 2)
        a[i] = _mm512_unpacklo_pd(v[i], v[i + 1]), a[i + 1] = _mm512_unpackhi_pd(v[i], v[i + 1]);
    UNROLL for (int n = 0, i; n < 4; n++) {
        i = n / 2 * 4 + n % 2;
        b[i] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0x88);
        b[i + 2] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0xDD);
    }
    UNROLL for (int i = 0; i < 4; i++) {
        v[i] = _mm512_shuffle_f64x2(b[i], b[i + 4], 0x88);
        v[i + 4] = _mm512_shuffle_f64x2(b[i], b[i + 4], 0xDD);
    }
}
