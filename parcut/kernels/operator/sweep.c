/* The order in which a chain of products visits a block.
 *
 * A product reaches one cell. So product l of a chain can be done, with no ghost values, on all
 * cells more than l deep: the core. The core is cut into tiles that lean back by a cell for each
 * product, and a tile goes through the whole chain while it is in cache. The rim follows, one
 * product at a time. A product may overwrite the input of the one before it. */
#include "operator.h"

/* The cells that lie at least `depth` from every end that is not self-contained. */
static void inset(const Stencil *stencil, Index depth, const Index tile[3], Index low[3],
                  Index high[3]) {
    for (int a = 0; a < 3; a++) {
        const Line *line = stencil->line + a;
        Index margin[2];
        for (int side = 0; side < 2; side++) {
            const Beyond beyond = line->end[side].beyond;
            margin[side] = beyond == GHOST || (beyond == WRAP && tile[a] < line->cells) ? depth : 0;
        }
        low[a] = smaller(margin[0], line->cells);
        high[a] = larger(line->cells - margin[1], low[a]);
    }
}

void sweep_core(const Stencil *stencil, const Product *chain, int count, const Index tile[3]) {
    Index lean[3], reach[3], at[3];
    for (int a = 0; a < 3; a++) {
        lean[a] = tile[a] < stencil->line[a].cells;
        reach[a] = stencil->line[a].cells + lean[a] * (count - 1);
    }
    for (at[0] = 0; at[0] < reach[0]; at[0] += tile[0])
        for (at[1] = 0; at[1] < reach[1]; at[1] += tile[1])
            for (at[2] = 0; at[2] < reach[2]; at[2] += tile[2])
                for (int l = 0; l < count; l++) {
                    Index low[3], high[3];
                    inset(stencil, l + 1, tile, low, high);
                    for (int a = 0; a < 3; a++) {
                        low[a] = larger(low[a], at[a] - lean[a] * l);
                        high[a] = smaller(high[a], at[a] - lean[a] * l + tile[a]);
                    }
                    apply_in_box(stencil, chain + l, low, high);
                }
}

/* The cells at least `outer` and less than `inner` deep, as two slabs on each axis. */
void sweep_rim(const Stencil *stencil, const Product *product, Index outer, Index inner,
               const Index tile[3]) {
    Index low[3], high[3], hole_low[3], hole_high[3];
    inset(stencil, outer, tile, low, high);
    inset(stencil, inner, tile, hole_low, hole_high);
    for (int a = 2; a >= 0; a--) {
        const Index end = high[a];
        const Index cut_low = smaller(hole_low[a], end), cut_high = smaller(hole_high[a], end);
        high[a] = cut_low;
        apply_in_box(stencil, product, low, high);
        low[a] = cut_high, high[a] = end;
        apply_in_box(stencil, product, low, high);
        low[a] = cut_low, high[a] = cut_high;
    }
}
