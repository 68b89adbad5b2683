/* Real Fourier and cosine transforms of many lines at once. */
#include "../common.h"

/* All that one transform of one length needs. */
typedef struct {
    Index cells, size; /* size is the values in a line */
    int periodic, forward;
    Index roots;          /* cells if periodic, and twice that if not */
    const double *root;   /* exp(-2 pi i j / roots), as real and imaginary parts */
    const int64_t *place; /* where each wave, or each cosine, is left in the work space */
} Plan;

/* Lines in memory. One of the strides is 1. */
typedef struct {
    double *first;
    Index line, value;
} Lines;

/* The radix of the first pass over a length, or 0 if it has too large a prime factor. The last
 * pass needs no roots, so the widest are left for it. */
static inline int radix_of(Index n) {
    if (n % 11 == 0) return 11;
    if (n % 7 == 0) return 7;
    if (n % 5 == 0) return 5;
    if (n % 3 == 0) return 3;
    if (n & (n - 1)) return 0;
    return __builtin_ctzll(n) % 3 == 0 ? 8 : n == 2 ? 2 : 4;
}

/* Whether a cosine transform over so many cells is split in two. */
static inline int is_halved(Index cells) { return cells % 2 == 0 && cells > 4; }

/* The inner loops, compiled once for each instruction set. */
typedef struct {
    void (*transform)(const Plan *, Lines source, Lines target, Index lines, double *work);
} FftLoops;

DISPATCH(FftLoops, fft_loops)
