// Solute trapping, after Aziz: a fast front's partition coefficient nears 1, and its liquidus steepens.
// docs/melt-pools.md has the equations.
#pragma once
#include "front.h"

template <class V>
struct Trapping {
    V enrichment;       // (k' - k) / (1 - k), where k' is the partition coefficient at this speed
    V liquidus_factor;  // F, by which the liquidus is steeper
    V factor_rise;      // dF/dV. A front that melts has that of one at rest, so that rounding about 0 changes nothing
};

// The part of the solute that a front still rejects, of all that it would in equilibrium.
template <class V>
INLINE V rejected_part(const Coefficients& c, V speed) {
    return real(1) / (real(1) + c.inverse_trapping_speed * positive_part(speed));
}

// `at_rest` is the enrichment that a curved diagram gives.
template <class V>
INLINE Trapping<V> trapping_at(const Coefficients& c, V speed, V at_rest) {
    const V rejected = rejected_part(c, speed), gap_at_rest = c.one_minus_k * (real(1) - at_rest), gap = gap_at_rest * rejected;
    const V partition = real(1) - gap, logarithm = log_one_plus((gap_at_rest - gap) / (real(1) - gap_at_rest));
    const V rise = (1 - c.solute_drag) * logarithm + c.solute_drag * gap / partition;
    return {real(1) - (real(1) - at_rest) * rejected, (gap + (partition + c.solute_drag * gap) * logarithm) / gap_at_rest,
            c.inverse_trapping_speed * rejected * rejected * rise};
}

// A cell's own speed at the front, and further from it that of the neighbours which are nearer: a velocity extension.
template <class V, class Slot>
INLINE V speed_of_front(const Point<V, Slot>& point) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET}, speed = {point, SPEED};
    const V side = side_of(psi.centre());
    V weights = splat<V>(0), differences = weights;
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        UNROLL for (int sign = -1; sign < 2; sign += 2) {
            const V weight = positive_part(side * (psi.centre() - psi.face(a, sign)));
            weights += weight, differences += weight * (speed.face(a, sign) - speed.centre());
        }
    const V extended = speed.centre() + differences / larger(splat<V>(real(0.25)), weights);
    return magnitude(psi.centre()) > real(1) ? extended : speed.centre();
}
