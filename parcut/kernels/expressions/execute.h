/* The instructions, on vectors of LANES doubles, HELD of which make the accumulator. */

#define PICK(mask, chosen, other) \
    ((Vector)(((Bits)(chosen) & (Bits)(mask)) | ((Bits)(other) & ~(Bits)(mask))))
/* 1 or 0, or nan if an operand is. */
#define TRUTH(test) PICK(a != a, a, PICK(b != b, b, PICK(test, zero + 1, zero)))
#define EACH _Pragma("GCC unroll 16") for (int k = 0; k < HELD; k++)
#define CASE(name, value)                                                      \
    case name:                                                                 \
        EACH {                                                                 \
            __attribute__((unused)) const Vector a = held[k], b = first[k], c = second[k]; \
            held[k] = value;                                                   \
        }                                                                      \
        break;

TARGET static int EXECUTE(const Instruction *code, Index count, double *const *slot) {
    typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
    typedef int64_t Bits __attribute__((vector_size(8 * LANES)));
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

#undef TARGET
#undef EXECUTE
#undef LANES
#undef HELD
