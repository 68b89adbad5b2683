/* The inner loops for any processor. */
#include "kernel.h"

#include "../space/baseline.h"
#include "loops.h"

const Loops *baseline_loops(void) { return &compiled; }
