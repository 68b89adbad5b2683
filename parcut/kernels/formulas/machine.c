/* Walks the nodes chunk by chunk, and points the slots at them. */
#include "machine.h"

#include <stdlib.h>
#include <string.h>

/* Copies `count` nodes from `node` on, out of a view into a chunk or back. */
static void copy(const View *view, double *data, const Index shape[AXES], Index node, Index count,
                 double *chunk, int back) {
    Index x = node % shape[2], y = node / shape[2] % shape[1], z = node / shape[2] / shape[1];
    const Index step = view->stride[2];
    while (count) {
        const Index length = shape[2] - x < count ? shape[2] - x : count;
        double *row = data + z * view->stride[0] + y * view->stride[1] + x * step;
        if (back)
            for (Index i = 0; i < length; i++) row[i * step] = chunk[i];
        else if (step)
            for (Index i = 0; i < length; i++) chunk[i] = row[i * step];
        else
            for (Index i = 0; i < length; i++) chunk[i] = *row;
        chunk += length, count -= length, x = 0;
        if (++y == shape[1]) y = 0, z++;
    }
}

static void fill(double *chunk, Index first, double value) {
    for (Index i = first; i < CHUNK; i++) chunk[i] = value;
}

/* The members lie far apart, in more streams than the processor follows by itself. */
static void prefetch(const double *chunk) {
    for (int i = 0; i < CHUNK; i += 8) __builtin_prefetch(chunk + i);
}

/* One block on one member's chunk. `own` has a chunk for each slot. */
static int run_block(const Job *job, const Block *block, const Instruction *code,
                     const int32_t *used, Index member, Index node, Index count, double **slot,
                     double *own) {
    int scattered = 0;
    for (Index n = 0; n < block->arrays; n++) {
        const Index i = used[n];
        const View *view = job->view + i;
        double *data = view->data + member * view->member_stride;
        slot[i] = own + i * CHUNK;
        if (view->layout == CONTIGUOUS && count == CHUNK) {
            slot[i] = data + node;
            if (view->member_stride)
                prefetch(slot[i] + (member + 1 < block->stop
                                        ? view->member_stride
                                        : (block->first - member) * view->member_stride + CHUNK));
        } else if (i >= job->inputs)
            scattered = 1;
        else if (view->layout != UNIFORM) {
            copy(view, data, job->shape, node, count, slot[i], 0);
            fill(slot[i], count, slot[i][0]); /* so the spare lanes are as finite as the rest */
        } else if (view->member_stride || !node)
            fill(slot[i], 0, *data);
    }
    const int finite = formula_loops()->execute(code, block->instructions, slot);
    for (Index n = 0; scattered && n < block->arrays; n++) {
        const Index i = used[n];
        const View *view = job->view + i;
        if (i >= job->inputs && slot[i] == own + i * CHUNK)
            copy(view, view->data + member * view->member_stride, job->shape, node, count, slot[i], 1);
    }
    return finite;
}

int run(const Job *job) {
    const Index nodes = job->shape[0] * job->shape[1] * job->shape[2];
    double *memory = malloc((job->slots * CHUNK + 8) * sizeof *memory);
    double **slot = malloc(job->slots * sizeof *slot);
    int finite = memory && slot ? 1 : -1;
    if (finite > 0) {
        double *own = memory + (-(uintptr_t)memory % 64) / sizeof *memory;
        for (Index i = 0; i < job->slots; i++) slot[i] = own + i * CHUNK;
        for (Index node = 0; node < nodes; node += CHUNK) {
            const Index count = nodes - node < CHUNK ? nodes - node : CHUNK;
            const Instruction *code = job->code;
            const int32_t *used = job->used;
            for (const Block *block = job->block; block < job->block + job->blocks; block++) {
                for (Index member = block->first; member < block->stop; member++)
                    finite &= run_block(job, block, code, used, member, node, count, slot, own);
                code += block->instructions, used += block->arrays;
            }
        }
    }
    free(memory), free(slot);
    return finite;
}
