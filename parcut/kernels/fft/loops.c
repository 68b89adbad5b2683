/* Real transforms of 2·LANES lines at a time: half of them are the real parts of a complex line,
 * and half the imaginary parts. */
#include "../vectors/vector.h"
#include "fft.h"
#include "passes.h"

enum { GROUP = 2 * LANES };

#define PART(x, h) (*(h ? &(x).im : &(x).re))
#define LINES_OF(h) larger(0, smaller(LANES, lines - h * LANES))

/* One value of each line, where the lines are neighbours in memory. */
INLINE Complex load_row(Lines from, Index j, const Index lines) {
    const double *row = from.first + j * from.value;
    return (Complex){load(row, LINES_OF(0)), load(row + LANES, LINES_OF(1))};
}

INLINE void store_row(Lines to, Index j, const Index lines, Complex x) {
    double *row = to.first + j * to.value;
    store(row, LINES_OF(0), x.re), store(row + LANES, LINES_OF(1), x.im);
}

INLINE void gather(const Plan *plan, Lines from, const Index lines, Complex *x) {
    const Index size = plan->size;
    if (from.line == 1) {
        for (Index j = 0; j < size; j++) x[j] = load_row(from, j, lines);
        return;
    }
    for (Index j = 0; j < size; j += LANES) {
        const Index count = smaller(LANES, size - j);
        UNROLL for (int h = 0; h < 2; h++) {
            const double *line = from.first + h * LANES * from.line + j;
            Vector v[LANES] = {0};
            UNROLL for (int l = 0; l < LANES; l++)
                if (l < LINES_OF(h)) v[l] = load(line + l * from.line, count);
            transpose(v);
            UNROLL for (int e = 0; e < LANES; e++)
                if (e < count) PART(x[j + e], h) = v[e];
        }
    }
}

INLINE void scatter(const Plan *plan, Complex *x, const Index lines, Lines to) {
    const Index size = plan->size;
    const int64_t *place = plan->place;
    const double scale = plan->forward ? 1 : 1. / plan->roots;
    if (to.line == 1) {
        for (Index j = 0; j < size; j++) store_row(to, j, lines, scaled(scale, x[place[j]]));
        return;
    }
    for (Index j = 0; j < size; j += LANES) {
        const Index count = smaller(LANES, size - j);
        UNROLL for (int h = 0; h < 2; h++) {
            double *line = to.first + h * LANES * to.line + j;
            Vector v[LANES];
            UNROLL for (int e = 0; e < LANES; e++)
                v[e] = scale * PART(x[place[smaller(j + e, size - 1)]], h);
            transpose(v);
            UNROLL for (int l = 0; l < LANES; l++)
                if (l < LINES_OF(h)) store(line + l * to.line, count, v[l]);
        }
    }
}

/* The waves of a + ib are Z(k) = A(k) + i B(k) and Z(-k) = conj A(k) + i conj B(k). Modes 2k - 1
 * and 2k are the real and the imaginary parts of A(k) and B(k). */
INLINE void part_waves(const Plan *plan, const Complex *x, const Index lines, Lines to) {
    const Index n = plan->cells;
    const int64_t *place = plan->place;
    store_row(to, 0, lines, x[0]);
    for (Index k = 1; 2 * k < n; k++) {
        const Complex ahead = scaled(0.5, x[place[k]]), behind = scaled(0.5, x[place[n - k]]);
        store_row(to, 2 * k - 1, lines, plus(ahead, behind));
        store_row(to, 2 * k, lines, (Complex){ahead.im - behind.im, behind.re - ahead.re});
    }
    if (n % 2 == 0) store_row(to, n - 1, lines, x[place[n / 2]]);
}

/* The inverse, but with Z(k) and Z(-k) exchanged, so that the same FFT leads back. */
INLINE void join_waves(const Plan *plan, Lines from, const Index lines, Complex *x) {
    const Index n = plan->cells;
    x[0] = load_row(from, 0, lines);
    for (Index k = 1; 2 * k < n; k++) {
        const Complex re = load_row(from, 2 * k - 1, lines), im = load_row(from, 2 * k, lines);
        x[k] = minus_i(re, im), x[n - k] = plus_i(re, im);
    }
    if (n % 2 == 0) x[n / 2] = load_row(from, n - 1, lines);
}

/* The cosine transform of type 1, which is its own inverse, from n + 1 values to those after them.
 *
 * The even modes are such a transform of the sums x[j] + x[n - j], of half the length. The odd
 * ones are of type 3 in the differences d. With m = n / 2, that is an FFT of
 * exp(-i pi j / n) (d[j] + i d[m - j]). What cannot be halved is mirrored to a whole period. */
static void cosine(const Plan *plan, Complex *x, Soon *soon) {
    Index n = plan->cells;
    Complex *out = x + n + 1;
    for (Index m, step = 2; is_halved(n); n = m, out += m, step *= 2) {
        m = n / 2;
        out[0] = minus(x[0], x[n]), x[0] = plus(x[0], x[n]), x[m] = plus(x[m], x[m]);
        for (Index j = 1, k = m - 1; j <= k; j++, k--) {
            const Complex a = x[j], b = x[n - j], c = x[k], d = x[n - k];
            x[j] = plus(a, b), x[k] = plus(c, d);
            out[j] = turned(plus_i(minus(a, b), minus(c, d)), plan->root + j * step);
            out[k] = turned(plus_i(minus(c, d), minus(a, b)), plan->root + k * step);
        }
        fft(plan, out, m, soon);
    }
    for (Index j = 0; j < 2 * n; j++) out[j] = x[j <= n ? j : 2 * n - j];
    fft(plan, out, 2 * n, soon);
}

INLINE void transform_group(const Plan *plan, Lines from, Lines to, const Index lines, Complex *x) {
    const Index from_step = from.line == 1 ? from.value : GROUP;
    const Index to_step = to.line == 1 ? to.value : GROUP;
    Soon soon = {from.first + GROUP * from.line, to.first, from_step, to_step, plan->size};
    if (plan->periodic && !plan->forward) join_waves(plan, from, lines, x);
    else gather(plan, from, lines, x);
    if (plan->periodic) fft(plan, x, plan->cells, &soon);
    else cosine(plan, x, &soon);
    if (plan->periodic && plan->forward) part_waves(plan, x, lines, to);
    else scatter(plan, x, lines, to);
}

static void transform(const Plan *plan, Lines from, Lines to, Index lines, double *work) {
    for (; lines >= GROUP; lines -= GROUP) {
        transform_group(plan, from, to, GROUP, (Complex *)work);
        from.first += GROUP * from.line, to.first += GROUP * to.line;
    }
    if (lines) transform_group(plan, from, to, lines, (Complex *)work);
}

const FftLoops FOR_THIS_SET(fft_loops) = {transform};
