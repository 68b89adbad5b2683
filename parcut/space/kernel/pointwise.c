/* Passes over a block in which no node looks at another. */
#include <math.h>
#include <string.h>

#include "kernel.h"

Measures clip_block(double *u, double *const weight[3], const Index nodes[3], double low,
                    double high) {
    Measures seen = {INFINITY, -INFINITY, 0, 0};
    double sum = 0, lost = 0; /* compensated, for mass that must hold to rounding */
    for (Index z = 0; z < nodes[2]; z++)
        for (Index y = 0; y < nodes[1]; y++, u += nodes[0])
            for (Index x = 0; x < nodes[0]; x += CHUNK) {
                loops->clip(u + x, weight[0] + x, smaller(CHUNK, nodes[0] - x), low, high, &seen);
                const double term = seen.sum * weight[1][y] * weight[2][z] - lost;
                const double total = sum + term;
                lost = (total - sum) - term;
                sum = total;
            }
    seen.sum = sum;
    return seen;
}

/* out = sum over j of factor[j] * (sum over i of weight[j][i] * field[i]), or with no
 * factors the inner sum alone. */
void weigh(double *out, Index size, int factors, double *const *factor, int fields,
           double *const *field, const double *weight) {
    enum { PIECE = 256 };
    if (!factors) {
        loops->combine(fields, weight, (const double *const *)field, out, size);
        return;
    }
    for (Index x = 0; x < size; x += PIECE) {
        const Index n = smaller(PIECE, size - x);
        double inner[PIECE], sum[PIECE] = {0}, used[MAX_FIELDS];
        const double *row[MAX_FIELDS];
        for (int j = factors - 1; j >= 0; j--) {
            int count = 0;
            for (int i = 0; i < fields; i++)
                if (weight[j * fields + i] != 0) {
                    row[count] = field[i] + x;
                    used[count++] = weight[j * fields + i];
                }
            loops->combine(count, used, row, inner, n);
            loops->add_product(factor[j] + x, inner, sum, n);
        }
        memcpy(out + x, sum, n * sizeof(double));
    }
}

/* Part of the checkpoint format: docs/checkpoints.md defines it. */
uint64_t checksum(const double *u, const Index nodes[3], const Index stride[3], Index first) {
    uint64_t sum = 0;
    for (Index z = 0; z < nodes[2]; z++)
        for (Index y = 0; y < nodes[1]; y++, u += nodes[0]) {
            uint64_t key = (uint64_t)(first + z * stride[2] + y * stride[1]) * 0x9E3779B97F4A7C15u;
            for (Index x = 0; x < nodes[0]; x++) {
                uint64_t word;
                memcpy(&word, u + x, sizeof word);
                word += key += 0x9E3779B97F4A7C15u;
                word = (word ^ word >> 32) * 0xBF58476D1CE4E5B9u;
                sum += word ^ word >> 29;
            }
        }
    return sum;
}
