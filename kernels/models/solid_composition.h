// An alloy's solid keeps the concentration that it froze with, and gives it back as it melts. docs/castings.md has the
// equations. A cell holds its EXCESS beside what its U and H stand for.
#pragma once
#include "front.h"

// No cell that is deeper than the first has a neighbour in the melt, unless the level set is too steep, as it is beside
// a film that the grid cannot resolve. Deeper than the second, a cell's stencil may reach beyond the inner band.
constexpr real DEEPEST_BESIDE_MELT = real(1.42), BURIED_DEPTH = real(1.5);

// U, which in the solid is carried inwards from the front. A front that melts would otherwise meet the U of long ago.
template <class V, class Slot, class Diffusing>
INLINE V extended_u(const Point<V, Slot>& point, const Diffusing& u) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET};
    V weights = splat<V>(0), differences = weights;
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        UNROLL for (int sign = -1; sign < 2; sign += 2) {
            const V other = psi.face(a, sign), weight = other > real(0) ? positive_part(psi.centre() - other) : splat<V>(0);
            weights += weight, differences += weight * (u.face(a, sign) - u.centre());
        }
    const V extended = u.centre() + differences / larger(splat<V>(real(0.25)), weights);
    return psi.centre() > BURIED_DEPTH ? extended : u.centre();
}

// What a cell's solid gives back of its excess, as its H changes by `frozen` to `solid_fraction`.
template <class V>
INLINE V melted_excess(V excess, V frozen, V solid_fraction) {
    return excess * (positive_part(-frozen) / larger(splat<V>(real(1e-12)), solid_fraction - frozen));
}
