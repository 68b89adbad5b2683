/* The inner loops for any processor. */
#include "kernel.h"

#include "baseline.h"
#include "loops.h"

const Loops *baseline_loops(void) { return &compiled; }
