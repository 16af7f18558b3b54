// Which grain a cell of the melt takes. It keeps that one once it has frozen.
#pragma once
#include "front.h"

// A pure melt's: that of the most solid neighbour. The boundaries behind a smooth front then run along the grid.
template <class V>
INLINE V nearest_grain(const Faces<V>& psi, const Faces<V>& grains) {
    V nearest = psi.centre, grain = grains.centre;
    const auto consider = [&](V level_set, V other) INLINE_LAMBDA {
        grain = level_set > nearest ? other : grain;
        nearest = larger(level_set, nearest);
    };
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        consider(psi.below[a], grains.below[a]), consider(psi.above[a], grains.above[a]);
    return grain;
}

template <class V, class Slot>
INLINE Words<V> place_in_laboratory(const Context& context, const Point<V, Slot>& point, int axis) {
    const Grid& grid = point.grid;
    const Words<V> index = indices_of(point, axis);
    if (grid.whole_periodic[axis]) return along(grid, axis, index, context.shifts).own;
    return index + unsigned(grid.origin[axis] + (axis == grid.x_axis ? context.shifts : 0));
}

// An alloy's, whose fronts may be smooth. The axes take turns, each as often as the normal leans towards it, as in
// Bresenham's line. The turn follows from the cell's place, and is the same for all cells of a diagonal.
template <class V, class Slot>
INLINE V grain_along_normal(const Context& context, const Point<V, Slot>& point, const Faces<V>& psi, const Faces<V>& grains) {
    // Most cells have the grain of all neighbours that lie nearer the solid.
    V unlike = splat<V>(0);
    const auto consider = [&](V level_set, V other)
                              INLINE_LAMBDA { return level_set > psi.centre ? magnitude(other - grains.centre) : splat<V>(0); };
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        unlike += consider(psi.below[a], grains.below[a]) + consider(psi.above[a], grains.above[a]);
    }
    if (!any_lane((psi.centre > real(0) ? splat<V>(0) : unlike) > real(0))) return grains.centre;

    V rises[3], behind[3], total = splat<V>(0);
    Words<V> diagonal = {};
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        const auto is_above = psi.above[a] > psi.below[a];
        rises[a] = positive_part(larger(psi.above[a], psi.below[a]) - psi.centre), total += rises[a];
        behind[a] = is_above ? grains.above[a] : grains.below[a];
        const Words<V> reversed = words_where<V>(is_above);
        diagonal += (place_in_laboratory(context, point, a) ^ reversed) - reversed;
    }
    // 79/128 is near the golden ratio, which spreads the turns evenly.
    const V turn = (reals_of<V>(79 * diagonal & 127) + real(0.5)) * real(1.0 / 128) * total;
    V grain = grains.centre, passed = splat<V>(0);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        grain = (rises[a] > real(0)) & (turn >= passed) ? behind[a] : grain, passed += rises[a];
    return grain;
}
