/* What all kernels share.
 *
 * Each folder but vectors/ is one kernel. Its binding.c is its Python face, and its loops.c has
 * the inner loops. setup.py compiles every loops.c once for each instruction set, with SET defined
 * as that set's name, and module.c chooses one set when the module is loaded. */
#ifndef PARCUT_COMMON_H
#define PARCUT_COMMON_H

#include <stddef.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "Fast math removes the tests for nan. End the compiler's flags with -fno-fast-math."
#endif

enum { MAX_FIELDS = 32, MAX_DEGREE = 16, MAX_LANES = 8 };

typedef ptrdiff_t Index;

static inline Index padded(Index size, int lanes) { return (size + lanes - 1) / lanes * lanes; }
static inline Index smaller(Index a, Index b) { return a < b ? a : b; }
static inline Index larger(Index a, Index b) { return a > b ? a : b; }

/* The chosen set's place in the lists below, which run from the narrowest to the widest. */
extern int chosen_set;

#ifdef __x86_64__
#define EACH_SET(prefix) prefix##_baseline, prefix##_avx2, prefix##_avx512
#else
#define EACH_SET(prefix) prefix##_baseline
#endif

/* In a kernel's header: makes name() give the chosen set's table of loops. */
#define DISPATCH(Table, name)                                 \
    extern const Table EACH_SET(name);                        \
    static inline const Table *name(void) {                   \
        static const Table *const all[] = {EACH_SET(&name)};  \
        return all[chosen_set];                               \
    }

/* In its loops.c: the name of the table for the set that is being compiled. */
#define FOR_THIS_SET(name) JOINED(name, SET)
#define JOINED(name, set) PASTED(name, set)
#define PASTED(name, set) name##_##set

#endif
