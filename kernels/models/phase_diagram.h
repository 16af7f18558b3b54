// What an alloy's phase diagram says at a temperature. A curved one is a table at even steps of the furnace's theta.
#pragma once
#include "../stencils.h"

template <class V>
struct Equilibrium {
    V theta;       // the melt's U on the liquidus, with its sign changed
    V steepness;   // its rise with the furnace's theta, by which capillarity and kinetics count too
    V enrichment;  // (k' - k) / (1 - k), where k' is the partition coefficient at this temperature
};

template <class V>
INLINE Equilibrium<V> equilibrium_at(const Grid& grid, const Context& context, V theta) {
    const Coefficients& c = context.c;
    if (!CASTING || !c.knots) return {theta, splat<V>(1), splat<V>(0)};
    // The first and the last interval go on for ever.
    const V place = (theta - c.first_knot) * c.knots_per_theta;
    const V knot = reals_of<V>(words_of(smaller(splat<V>(real(c.knots - 2)), place > real(0) ? place : splat<V>(0))));
    const real* table = context.table + grid.curves_at;
    const V rise = look_up(table + 1, 4, knot), beyond = place - knot;
    return {look_up(table, 4, knot) + beyond * rise, rise * c.knots_per_theta,
            look_up(table + 2, 4, knot) + beyond * look_up(table + 3, 4, knot)};
}
