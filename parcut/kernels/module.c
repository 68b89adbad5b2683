/* The one extension module, and the choice of an instruction set. */
#include "binding.h"

#include "formulas/machine.h"
#include "operator/operator.h"

extern PyMethodDef cell_functions[], fft_functions[], formula_functions[], mode_functions[],
    operator_functions[], pointwise_functions[];

int chosen_set;

#if defined(__x86_64__)
static const char *const set_names[] = {"baseline", "avx2", "avx512"};

static int widest_set(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
}
#else
#ifdef __aarch64__
static const char *const set_names[] = {"neon"};
#else
static const char *const set_names[] = {"baseline"};
#endif

static int widest_set(void) { return 0; }
#endif

/* The widest set that the processor has, unless PARCUT_KERNEL names a narrower one. */
static int choose_set(void) {
    const char *wanted = getenv("PARCUT_KERNEL");
    for (int set = 0; wanted && set < widest_set(); set++)
        if (!strcmp(wanted, set_names[set])) return set;
    return widest_set();
}

#define NAMED(name, value) #name " "

static int fill(PyObject *module) {
    PyMethodDef *const kernels[] = {cell_functions, fft_functions, formula_functions,
                                    mode_functions, operator_functions, pointwise_functions, NULL};
    for (PyMethodDef *const *functions = kernels; *functions; functions++)
        if (PyModule_AddFunctions(module, *functions)) return 0;
    return !(PyModule_AddStringConstant(module, "instruction_set", set_names[chosen_set]) ||
             PyModule_AddStringConstant(module, "OPERATIONS", OPERATIONS(NAMED) "KEEP EMIT") ||
             PyModule_AddIntConstant(module, "LANES", MAX_LANES) ||
             PyModule_AddIntMacro(module, WALL) || PyModule_AddIntMacro(module, WRAP) ||
             PyModule_AddIntMacro(module, GHOST));
}

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_compiled", NULL, -1};

PyMODINIT_FUNC PyInit__compiled(void) {
    chosen_set = choose_set();
    PyObject *module = PyModule_Create(&definition);
    if (module && !fill(module)) Py_CLEAR(module);
    return module;
}
