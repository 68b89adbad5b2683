/* The inner loops for x86-64 with AVX2 and FMA, entered only after asking the processor. */
#include "kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define TARGET __attribute__((target("avx2,fma")))
#define LOOPS wide_loops
#define NAME "avx2"
#define MADD1 __builtin_fma
#define madd _mm256_fmadd_pd
#define lower _mm256_min_pd
#define upper _mm256_max_pd

#include "loops.h"

const Loops *avx2_loops(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &wide_loops : NULL;
}
#else
const Loops *avx2_loops(void) { return NULL; }
#endif
