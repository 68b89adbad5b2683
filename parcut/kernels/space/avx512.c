/* The inner loops for x86-64 with AVX-512, entered only after asking the processor. */
#include "kernel.h"

#ifdef __x86_64__
#include "avx512.h"
#include "loops.h"

const Loops *avx512_loops(void) { return __builtin_cpu_supports("avx512f") ? &compiled : NULL; }
#else
const Loops *avx512_loops(void) { return NULL; }
#endif
