/* The passes that walk a block row by row. */
#include <math.h>
#include <string.h>

#include "pointwise.h"

Measures clip_block(double *u, double *const weight[3], const Index nodes[3], double low,
                    double high) {
    Measures seen = {INFINITY, -INFINITY, 0, 0};
    double sum = 0, lost = 0; /* compensated, for mass that must hold to rounding */
    for (Index z = 0; z < nodes[2]; z++)
        for (Index y = 0; y < nodes[1]; y++, u += nodes[0])
            for (Index x = 0; x < nodes[0]; x += CHUNK) {
                const Index count = smaller(CHUNK, nodes[0] - x);
                pointwise_loops()->clip(u + x, weight[0] + x, count, low, high, &seen);
                const double term = seen.sum * weight[1][y] * weight[2][z] - lost;
                const double total = sum + term;
                lost = (total - sum) - term;
                sum = total;
            }
    seen.sum = sum;
    return seen;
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
