/* A machine that does a formula's arithmetic on one chunk of nodes at a time.
 *
 * It has one accumulator, which stays in the processor's registers, and numbered slots, which
 * each hold a chunk. Every operation rounds as NumPy's does, on any instruction set.
 */
#ifndef PARCUT_MACHINE_H
#define PARCUT_MACHINE_H

#include "../common.h"

enum { CHUNK = 128, AXES = 3 };

/* `a` is the accumulator, and `b` and `c` are the instruction's slots. */
#define OPERATIONS(X)                                    \
    X(ADD, a + b)                                        \
    X(SUBTRACT, a - b)                                   \
    X(SUBTRACT_FROM, b - a)                              \
    X(MULTIPLY, a * b)                                   \
    X(DIVIDE, a / b)                                     \
    X(DIVIDE_INTO, b / a)                                \
    X(LOAD, b)                                           \
    X(CLEAR, -zero) /* to which any sum may be added */  \
    X(SQUARE, a * a)                                     \
    X(NEGATE, -a)                                        \
    X(ABS, (Vector)((Bits)a & INT64_MAX))                \
    X(MIN, PICK((Bits)(a < b) | (Bits)(a != a), a, b))   \
    X(MAX, PICK((Bits)(a > b) | (Bits)(a != a), a, b))   \
    X(LESS, TRUTH(a < b))                                \
    X(AT_MOST, TRUTH(a <= b))                            \
    X(GREATER, TRUTH(a > b))                             \
    X(AT_LEAST, TRUTH(a >= b))                           \
    X(WHERE, PICK(a != a, a, PICK(a != 0, b, c)))

/* KEEP copies the accumulator to b. EMIT does too, and notes a value that is not finite. */
#define LISTED(name, value) name,
typedef enum { OPERATIONS(LISTED) KEEP, EMIT } Operation;

typedef struct {
    int32_t operation, b, c;
} Instruction;

/* Some instructions, which are done once for each member in first:stop. */
typedef struct {
    int32_t first, stop, instructions;
    int32_t arrays; /* how many entries of Job.used it has */
} Block;

/* An input or a result, broadcast to [member, z, y, x]. Strides count doubles. */
typedef struct {
    double *data;
    Index members, member_stride, stride[AXES];
    enum { UNIFORM, CONTIGUOUS, STRIDED } layout; /* over the nodes */
} View;

/* The first slots stand for the views: the inputs, then the results. */
typedef struct {
    Index shape[AXES], inputs, slots, blocks;
    const View *view;
    const Block *block;
    const Instruction *code;
    const int32_t *used; /* the views whose slots each block must point at the right nodes */
} Job;

typedef struct {
    /* Does the instructions on one chunk. Returns whether all that they emit is finite. */
    int (*execute)(const Instruction *, Index count, double *const *slot);
} FormulaLoops;

DISPATCH(FormulaLoops, formula_loops)

/* Returns 1 if all results are finite, 0 if not, and -1 without memory. */
int run(const Job *);

#endif
