/* The inner loops for x86-64 with AVX2 and FMA, entered only after asking the processor. */
#include "kernel.h"

#ifdef __x86_64__
#include "../space/avx2.h"
#include "loops.h"

const Loops *avx2_loops(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &compiled : NULL;
}
#else
const Loops *avx2_loops(void) { return NULL; }
#endif
