/* What the kernels of all layers share. */
#include <stddef.h>
#include <stdint.h>

/* For plain loops, which the compiler then builds for each width of vector. */
#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
#define ANY_WIDTH __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define ANY_WIDTH
#endif

enum { MAX_FIELDS = 32 };

typedef ptrdiff_t Index;

static inline Index padded(Index size, int lanes) { return (size + lanes - 1) / lanes * lanes; }
static inline Index smaller(Index a, Index b) { return a < b ? a : b; }
static inline Index larger(Index a, Index b) { return a > b ? a : b; }
