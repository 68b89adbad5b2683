/* The instructions, on vectors of LANES doubles, HELD of which make the accumulator. */
#include "../vectors/vector.h"
#include "machine.h"

/* Half of the processor's vector registers. */
enum { HELD = LANES == 8 ? 16 : 8 };

#define PICK(mask, chosen, other) pick((Bits)(mask), chosen, other)
/* 1 or 0, or nan if an operand is. */
#define TRUTH(test) PICK(a != a, a, PICK(b != b, b, PICK(test, zero + 1, zero)))
#define EACH UNROLL for (int k = 0; k < HELD; k++)
#define CASE(name, value)                                                      \
    case name:                                                                 \
        EACH {                                                                 \
            __attribute__((unused)) const Vector a = held[k], b = first[k], c = second[k]; \
            held[k] = value;                                                   \
        }                                                                      \
        break;

static int execute(const Instruction *code, Index count, double *const *slot) {
    const Vector zero = {0};
    Vector held[HELD];
    Bits undefined = {0};
    EACH held[k] = zero;
    for (Index node = 0; node < CHUNK; node += HELD * LANES)
        for (const Instruction *now = code; now < code + count; now++) {
            Vector *first = (Vector *)(slot[now->b] + node);
            const Vector *second = (Vector *)(slot[now->c] + node);
            switch ((Operation)now->operation) {
                OPERATIONS(CASE)
            case EMIT:
                EACH undefined |= (Bits)(held[k] - held[k]);
                /* fall through */
            case KEEP:
                EACH first[k] = held[k];
                break;
            }
        }
    int finite = 1;
    for (int l = 0; l < LANES; l++) finite &= !undefined[l];
    return finite;
}

const FormulaLoops FOR_THIS_SET(formula_loops) = {execute};
