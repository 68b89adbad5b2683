/* Keeping the roughest place that has been seen. */
#include <math.h>
#include <string.h>

#include "pointwise.h"

enum { PLACE_BITS = 40 };

/* Rounded down to the digits that a place leaves free, so that near ties are ties. */
static inline double coarse(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = bits >> PLACE_BITS << PLACE_BITS;
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static inline void offer(Peak *peak, double sum, Index place) {
    if (fabs(sum) >= peak->value) *peak = (Peak){coarse(fabs(sum)), place};
}
