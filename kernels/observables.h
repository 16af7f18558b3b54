// What one cell adds to a measurement.
#pragma once
#include "physics.h"

template <class V>
INLINE V solid_fraction(V minority) {
    return wrap_to_unit(-minority);
}

// H(phi), counted from the nearer pure phase.
template <class V>
INLINE V released_heat(const Coefficients& c, V minority) {
    const V from_pure = released_between(c, splat<V>(-real(0)), -magnitude(minority));
    return minority > real(0) ? real(1) - from_pure : from_pure;
}

// The interface energy density over Gamma is the sum of these two. A bond's energy is shared by its two cells.
template <class V>
INLINE V gradient_energy(const Coefficients& c, const real* minority, const Reach& reach) {
    const V share = magnitude(load<V>(minority));
    V shells[3] = {};
    for_each_neighbour<V>(minority, reach, [&](int shell, V other) { shells[shell] += (other - share) * (other - share); });
    return real(0.25) * c.energy_scale * weighted(c, shells);
}

template <class V>
INLINE V well_energy(const Coefficients& c, const AxisFactors<V>& f, V mixing) {
    if (POTENTIAL == CONTINUUM) return real(0.5) * c.energy_scale * c.slope * c.slope * mixing * mixing;
    // Each direction adds 1 - ln(1 + p) / p, with p = z omega. A pair shares its division.
    const auto product = [&](V up, V down) { return larger(splat<V>(real(1e-18)), (up + down - real(2)) * mixing); };
    const auto pair = [&](V up, V down, int axis) {
        const V a = product(up * f.up[axis], down * f.down[axis]), b = product(up * f.down[axis], down * f.up[axis]);
        return real(2) - (log_one_plus(a) * b + log_one_plus(b) * a) / (a * b);
    };
    V shells[3] = {};
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        const V p = product(f.up[axis], f.down[axis]);
        shells[0] += real(1) - log_one_plus(p) / p;
        shells[1] += pair(f.up[axis], f.down[axis], (axis + 1) % 3);
    }
    shells[2] = pair(f.up[0] * f.up[1], f.down[0] * f.down[1], 2) + pair(f.up[0] * f.down[1], f.down[0] * f.up[1], 2);
    return c.energy_scale * mixing * weighted(c, shells);
}

// Whether phi = 1/2 passes between the cell and a face neighbour.
template <class V>
INLINE auto is_at_front(const Faces<V>& q) {
    const auto solid = q.centre > real(0);
    auto differs = solid ^ solid;
    UNROLL for (int axis = 0; axis < 3; ++axis)
        differs = differs | (solid ^ (q.below[axis] > real(0))) | (solid ^ (q.above[axis] > real(0)));
    return differs;
}

template <class V>
INLINE V slope_error(const Coefficients& c, const Gradient<V>& gradient) {
    return magnitude(square_root(length_squared(gradient)) / c.slope - real(1));
}
