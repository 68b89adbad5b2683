/* A complex FFT in place, by decimation in frequency, with a line in each lane of a vector.
 * It leaves the waves in digit-reversed order. */

typedef struct {
    Vector re, im;
} Complex;

enum { IN_CACHE = 32768 / sizeof(Complex) };

/* Memory that will soon be used. The passes fetch it bit by bit, while they work. */
typedef struct {
    const double *from, *to;
    Index from_step, to_step, left;
} Soon;

INLINE void fetch(const int steps, Soon *soon) {
    if (soon->left <= 0) return;
    UNROLL for (int s = 0; s < steps; s++, soon->from += soon->from_step, soon->to += soon->to_step)
        UNROLL for (int n = 0; n < 2 * LANES; n += 8)
            __builtin_prefetch(soon->from + n, 0, 2), __builtin_prefetch(soon->to + n, 0, 2);
    soon->left -= steps;
}

INLINE Complex plus(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
INLINE Complex minus(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
INLINE Complex plus_i(Complex a, Complex b) { return (Complex){a.re - b.im, a.im + b.re}; }
INLINE Complex minus_i(Complex a, Complex b) { return (Complex){a.re + b.im, a.im - b.re}; }
INLINE Complex scaled(double s, Complex a) { return (Complex){s * a.re, s * a.im}; }

INLINE Complex add_scaled(Complex sum, double s, Complex a) {
    return (Complex){madd(SPLAT(s), a.re, sum.re), madd(SPLAT(s), a.im, sum.im)};
}

INLINE Complex turned(Complex a, const double *root) {
    const Vector re = SPLAT(root[0]), im = SPLAT(root[1]);
    return (Complex){madd(a.re, re, -(a.im * im)), madd(a.re, im, a.im * re)};
}

INLINE void butterfly_2(Complex *x) {
    const Complex a = x[0], b = x[1];
    x[0] = plus(a, b), x[1] = minus(a, b);
}

INLINE void butterfly_4(Complex *x) {
    const Complex a = plus(x[0], x[2]), b = minus(x[0], x[2]);
    const Complex c = plus(x[1], x[3]), d = minus(x[1], x[3]);
    x[0] = plus(a, c), x[1] = minus_i(b, d), x[2] = minus(a, c), x[3] = plus_i(b, d);
}

INLINE void butterfly_8(Complex *x) {
    const double half_root = 0x1.6a09e667f3bcdp-1;
    Complex even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
    butterfly_4(even), butterfly_4(odd);
    const Complex one = minus_i(odd[1], odd[1]), three = plus_i(odd[3], odd[3]);
    x[0] = plus(even[0], odd[0]), x[4] = minus(even[0], odd[0]);
    x[1] = add_scaled(even[1], half_root, one), x[5] = add_scaled(even[1], -half_root, one);
    x[2] = minus_i(even[2], odd[2]), x[6] = plus_i(even[2], odd[2]);
    x[3] = add_scaled(even[3], -half_root, three), x[7] = add_scaled(even[3], half_root, three);
}

/* Waves k and p - k share the sums and differences of the values j and p - j. `unit` has the
 * p-th roots of 1. */
INLINE void butterfly_odd(const int p, Complex *x, double unit[][2]) {
    const Complex first = x[0];
    Complex sum[6], difference[6];
    UNROLL for (int j = 1; j <= p / 2; j++) {
        sum[j] = plus(x[j], x[p - j]), difference[j] = minus(x[j], x[p - j]);
        x[0] = plus(x[0], sum[j]);
    }
    UNROLL for (int k = 1; k <= p / 2; k++) {
        Complex even = add_scaled(first, unit[k][0], sum[1]);
        Complex odd = scaled(unit[k][1], difference[1]);
        UNROLL for (int j = 2; j <= p / 2; j++) {
            even = add_scaled(even, unit[j * k % p][0], sum[j]);
            odd = add_scaled(odd, unit[j * k % p][1], difference[j]);
        }
        x[k] = plus_i(even, odd), x[p - k] = minus_i(even, odd);
    }
}

/* Values `gap` apart become waves, and wave k is turned by root k·step. */
INLINE void butterfly(const int radix, Complex *at, Index gap, double unit[][2], const double *root,
                      Index step) {
    Complex x[11];
    UNROLL for (int k = 0; k < radix; k++) x[k] = at[k * gap];
    if (radix == 2) butterfly_2(x);
    else if (radix == 4) butterfly_4(x);
    else if (radix == 8) butterfly_8(x);
    else butterfly_odd(radix, x, unit);
    at[0] = x[0];
    UNROLL for (int k = 1; k < radix; k++)
        at[k * gap] = root ? turned(x[k], root + 2 * k * step) : x[k];
}

/* Split each transform of this length, among n values, into `radix` shorter ones. */
INLINE void pass(const int radix, const Plan *plan, Complex *x, Index n, Index length, Soon *soon) {
    const Index gap = length / radix, step = plan->roots / length;
    const double *root = plan->root;
    double unit[11][2];
    UNROLL for (int k = 0; k < radix * (radix % 2); k++)
        unit[k][0] = root[2 * k * gap * step], unit[k][1] = root[2 * k * gap * step + 1];
    if (!root) __builtin_unreachable();
    for (Complex *block = x; block < x + n; block += length) {
        fetch((radix + 2) / 3, soon);
        butterfly(radix, block, gap, unit, NULL, 0);
        for (Index j = 1; j < gap; j++) {
            fetch((radix + 2) / 3, soon);
            butterfly(radix, block + j, gap, unit, root, j * step);
        }
    }
}

static void fft(const Plan *plan, Complex *x, Index n, Soon *shared) {
    for (Index length = n; length > 1;) {
        const int radix = radix_of(length);
        Soon soon = *shared; /* which no store can change */
        switch (radix) {
        case 2: pass(2, plan, x, n, length, &soon); break;
        case 3: pass(3, plan, x, n, length, &soon); break;
        case 4: pass(4, plan, x, n, length, &soon); break;
        case 5: pass(5, plan, x, n, length, &soon); break;
        case 7: pass(7, plan, x, n, length, &soon); break;
        case 8: pass(8, plan, x, n, length, &soon); break;
        default: pass(11, plan, x, n, length, &soon);
        }
        *shared = soon, length /= radix;
        if (n > IN_CACHE) { /* finish each part while it is in the cache */
            for (Index first = 0; first < n; first += length) fft(plan, x + first, length, shared);
            return;
        }
    }
}
