/* The action on modes. Those with one eigenvalue, such as a wave's sine and cosine, share the work. */

enum { TERMS = 18, WIDTH = 4 /* vectors that are worked on side by side */ };
#define EACH UNROLL for (int v = 0; v < WIDTH; v++)

static const double inverse_factorial[TERMS + 1] = {
    1, 1, 1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320, 1. / 362880,
    1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800, 1. / 87178291200,
    1. / 1307674368000, 1. / 20922789888000, 1. / 355687428096000, 1. / 6402373705728000};

/* exp(z) = 2^n exp(r) with z = n ln 2 + r, for z <= 0. It is exactly 1 at 0, and 0 below -700. */
INLINE void exponentials(const Vector z[WIDTH], Vector out[WIDTH]) {
    const double rounder = 0x1.8p52, ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    Vector rounded[WIDTH], r[WIDTH];
    EACH {
        rounded[v] = madd(z[v], SPLAT(0x1.71547652b82fep0), SPLAT(rounder));
        const Vector minus_n = rounder - rounded[v];
        r[v] = madd(minus_n, SPLAT(ln2_low), madd(minus_n, SPLAT(ln2_high), z[v]));
        out[v] = SPLAT(inverse_factorial[12]);
    }
    UNROLL for (int j = 11; j >= 0; j--)
        EACH out[v] = madd(out[v], r[v], SPLAT(inverse_factorial[j]));
    EACH out[v] = (Vector)(((Bits)out[v] + ((Bits)rounded[v] << 52)) & (Bits)(z[v] > -700));
}

/* phi[j] = phi_j(z), right to a few units of 1e-16: by phi_j = (phi_{j-1} - 1/(j - 1)!) / z where
 * z <= -1, and by the power series elsewhere. Below `faded`, exp(z) may be taken as 0. */
INLINE void phi_functions(const Vector z[WIDTH], int highest, double faded, Vector phi[][WIDTH]) {
    Vector last[WIDTH] = {0}, reciprocal[WIDTH], top = z[0], bottom = z[0];
    EACH top = upper(top, z[v]), bottom = lower(bottom, z[v]);
    if (exceeds(top, faded)) exponentials(z, last);
    EACH phi[0][v] = last[v];
    if (exceeds(-bottom, 0.5)) {
        EACH reciprocal[v] = 1 / lower(z[v], SPLAT(-1.));
        for (int j = 1; j <= highest; j++)
            EACH phi[j][v] = last[v] = (last[v] - inverse_factorial[j - 1]) * reciprocal[v];
    }
    if (exceeds(top, -1.)) {
        EACH last[v] = SPLAT(0.);
        for (int j = TERMS; j > 0; j--) {
            EACH last[v] = madd(last[v], z[v], SPLAT(inverse_factorial[j]));
            if (j <= highest) EACH phi[j][v] = pick((Bits)(z[v] > -1), last[v], phi[j][v]);
        }
    }
}

enum { SPAN = WIDTH * LANES, CHUNK = 256 };

typedef double Factors[CHUNK + LANES];

/* What multiplies each field, for the SPAN eigenvalues from place n on. */
INLINE void factors_of(const Action *job, const double *eigenvalue, Index n, Factors *factor) {
    Vector p[WIDTH], z[WIDTH], phi[1 + MAX_PHI][WIDTH];
    EACH {
        const Vector x = AT(eigenvalue + n + LANES * v);
        p[v] = job->mobility ? -job->mobility * x : SPLAT(1.);
        z[v] = job->tau * p[v] * (x - job->kappa);
    }
    phi_functions(z, job->highest, job->mobility ? -40 : -700, phi);
    EACH AT(factor[0] + n + LANES * v) = phi[0][v] - (job->mobility ? 1. : 0.);
    if (job->adding) EACH AT(factor[0] + n + LANES * v) = SPLAT(1.);
    for (int t = 0; t < job->count; t++) {
        Vector sum[WIDTH] = {0};
        for (int j = 0; j < job->highest; j++) {
            const double weight = job->weight[j * job->count + t];
            if (weight) EACH sum[v] = madd(SPLAT(weight), phi[1 + j][v], sum[v]);
        }
        EACH AT(factor[1 + t] + n + LANES * v) = p[v] * sum[v];
    }
}

/* Some columns of some rows with one eigenvalue. Column j has factor `shift + kind[j]`. */
typedef struct {
    Index row, rows, first, stop, shift;
} Run;

/* `modes` from column j on, in one row or in two. */
INLINE void apply(const Action *job, Factors *factor, const Run *run, Index at, const int rows,
                  Index j, const Index modes) {
    const Index kind = job->kind[j];
    const Bits lane = (Bits)load((const double *)job->kind + j, modes) - kind;
    Vector sum[2] = {0};
    /* field[0] comes first and field[1] last, so that adding it later gives the same bits. */
    for (int left = job->count + 1; left; left--) {
        const int t = left > job->count ? 0 : left;
        const Vector weight = permute(AT(factor[t] + run->shift + kind), lane);
        UNROLL for (int r = 0; r < rows; r++) {
            const double *field = job->field[t] + at + r * job->columns + j;
            __builtin_prefetch(field + (rows - 1) * job->columns + 64);
            sum[r] = madd(weight, load(field, modes), sum[r]);
        }
    }
    UNROLL for (int r = 0; r < rows; r++)
        store(job->out + at + r * job->columns + j, modes, sum[r]);
}

INLINE void apply_run(const Action *job, Factors *factor, const Run *run, const int rows) {
    for (Index m = 0; m < job->members; m++) {
        const Index at = (m * job->rows + run->row) * job->columns;
        Index j = run->first;
        for (; j + LANES <= run->stop; j += LANES) apply(job, factor, run, at, rows, j, LANES);
        if (j < run->stop) apply(job, factor, run, at, rows, j, run->stop - j);
    }
}

/* Runs are collected until their eigenvalues fill a chunk, so that short rows waste no lanes. */
static void act(const Action *given) {
    const Action job = *given;
    double eigenvalue[CHUNK] = {0};
    Factors factor[MAX_FIELDS] __attribute__((aligned(64)));
    Run runs[CHUNK];
    for (Index i = 0, j = 0; i < job.rows && job.columns;) {
        Index filled = 0, count = 0;
        while (filled < CHUNK && i < job.rows) {
            const Index rows = 1 + (i + 1 < job.rows && job.row[i + 1] == job.row[i]);
            const Index kind = job.kind[j], kinds = smaller(job.kinds - kind, CHUNK - filled);
            for (Index n = 0; n < kinds; n++)
                eigenvalue[filled + n] = job.row[i] + job.column[kind + n];
            const Index stop = job.start[kind + kinds];
            runs[count++] = (Run){i, rows, j, stop, filled - kind};
            filled += kinds, j = stop;
            if (j == job.columns) i += rows, j = 0;
        }
        for (Index n = 0; n < filled; n += SPAN) factors_of(&job, eigenvalue, n, factor);
        for (const Run *run = runs; run < runs + count; run++)
            if (run->rows == 2) apply_run(&job, factor, run, 2);
            else apply_run(&job, factor, run, 1);
    }
}
