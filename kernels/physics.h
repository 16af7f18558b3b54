// The sharp phase-field model of Fleck and Schleifer, one cell at a time. docs/model.md has the equations.
//
// V is a scalar on the GPU and a SIMD vector on the CPU, so nothing here branches on a value.
//
// The state is the logit q = ln(phi / (1 - phi)). Beside it each cell stores its minority
// min(phi, 1 - phi) with the sign of q, which spares its 26 neighbours an exponential each.
// The equations do not change when solid and liquid swap names, so a cell works in shares of
// its own minority phase. That keeps full precision on both flanks of the profile.
#pragma once
#include "grid.h"

template <class V>
INLINE V signed_minority(V logit) {
    const V odds = exponential(-magnitude(logit));
    return times_sign_of(odds / (real(1) + odds), logit);
}

// How much of `viewer`'s minority phase a cell holds.
template <class V>
INLINE V share_of(V minority, V viewer) {
    return wrap_to_unit(times_sign_of(minority, viewer));
}

// omega = phi (1 - phi)
template <class V>
INLINE V mixing_of(V minority) {
    return magnitude(minority) * (real(1) - magnitude(minority));
}

template <class V>
INLINE auto is_clamped(const Coefficients& c, V logit) {
    return magnitude(logit) >= c.logit_limit;
}

// ---- Stencils ----

template <class V>
struct Faces {
    V centre, below[3], above[3];
};

template <class V>
INLINE Faces<V> load_faces(const real* field, const Reach& reach) {
    Faces<V> faces;
    faces.centre = load<V>(field);
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        faces.below[axis] = load<V>(field + reach.to[axis][0]);
        faces.above[axis] = load<V>(field + reach.to[axis][2]);
    }
    return faces;
}

// U* = U + dt D laplacian(U), summed from differences, which lose no digits.
template <class V>
INLINE V diffused(const Coefficients& c, const Faces<V>& u, WallHeat walls) {
    V laplacian = walls.source - walls.sink * u.centre;
    UNROLL for (int axis = 0; axis < 3; ++axis)
        laplacian += (u.below[axis] - u.centre) + (u.above[axis] - u.centre);
    return u.centre + c.diffusion * laplacian;
}

template <class V>
INLINE auto is_in_band(const Coefficients& c, const Faces<V>& q) {
    auto inside = !is_clamped(c, q.centre);
    UNROLL for (int axis = 0; axis < 3; ++axis)
        inside = inside | (q.below[axis] != q.centre) | (q.above[axis] != q.centre);
    return inside;
}

template <class V>
struct Gradient {
    V along[3];
};

// Central differences, but one-sided where just one neighbour is clamped and so says nothing.
template <class V>
INLINE Gradient<V> logit_gradient(const Coefficients& c, const Faces<V>& q) {
    Gradient<V> gradient;
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        const auto below_clamped = is_clamped(c, q.below[axis]), above_clamped = is_clamped(c, q.above[axis]);
        const V one_sided = below_clamped ? q.above[axis] - q.centre : q.centre - q.below[axis];
        gradient.along[axis] = below_clamped ^ above_clamped ? one_sided : real(0.5) * (q.above[axis] - q.below[axis]);
    }
    return gradient;
}

template <class V>
INLINE V length_squared(const Gradient<V>& g) {
    return g.along[0] * g.along[0] + g.along[1] * g.along[1] + g.along[2] * g.along[2];
}

// Calls visit(shell, share) for each of the 26 neighbours.
template <class V, class Address, class Visit>
INLINE void for_each_neighbour(Address minority, const Reach& reach, Visit visit) {
    const V viewer = load<V>(minority);
    UNROLL for (int n = 0; n < 27; ++n) {
        const int i = n / 9, j = n / 3 % 3, k = n % 3;
        const int shell = (i != 1) + (j != 1) + (k != 1) - 1;
        const Address neighbour = minority + reach.to[0][i] + reach.to[1][j] + reach.to[2][k];
        if (shell >= 0) visit(shell, share_of(load<V>(neighbour), viewer));
    }
}

template <class V>
INLINE V weighted(const Coefficients& c, const V (&shells)[3]) {
    return c.shell_weights[0] * shells[0] + c.shell_weights[1] * shells[1] + c.shell_weights[2] * shells[2];
}

// Weighted sums over the 26 neighbours, of their shares and of their omega.
template <class V>
struct Surroundings {
    V share, mixing;
};

template <class V, class Address>
INLINE Surroundings<V> surroundings_of(const Coefficients& c, Address minority, const Reach& reach) {
    V shares[3] = {}, squares[3] = {};
    for_each_neighbour<V>(minority, reach, [&](int shell, V share) {
        shares[shell] += share;
        squares[shell] += share * share;
    });
    return {weighted(c, shares), weighted(c, shares) - weighted(c, squares)};
}

// True only where the cell stays clamped whatever its normal is, so that the rest can be skipped.
template <class V>
INLINE auto is_surely_held(const Coefficients& c, V logit, const Surroundings<V>& around) {
    return is_clamped(c, logit) & (around.share < c.hold_share);
}

// ---- The grid couplings ----

// 4 n / lambda: the gradient that an ideal profile with the potential's normal n would have.
template <class V>
INLINE Gradient<V> ideal_gradient(const Coefficients& c, Gradient<V> gradient) {
    if (POTENTIAL == FIXED) {
        UNROLL for (int axis = 0; axis < 3; ++axis) gradient.along[axis] = splat<V>(c.slope * c.direction[axis]);
        return gradient;
    }
    const V squared = length_squared(gradient);
    const auto flat = squared < real(1e-30);
    const V scale = c.slope / square_root(flat ? splat<V>(1) : squared);
    return {{scale * (flat ? splat<V>(1) : gradient.along[0]), scale * gradient.along[1], scale * gradient.along[2]}};
}

// exp(+-4 n / lambda) per axis. Products of these give all 13 couplings.
template <class V>
struct AxisFactors {
    V up[3], down[3];
};

template <class V>
INLINE AxisFactors<V> axis_factors(const Gradient<V>& ideal) {
    AxisFactors<V> factors;
    UNROLL for (int axis = 0; axis < 3; ++axis) exponential_pair(ideal.along[axis], factors.up[axis], factors.down[axis]);
    return factors;
}

// A direction r has the coupling z = A + 1/A - 2, with A = exp(4 r.n / lambda). Ten of the 13 form
// pairs a + b and a - b, whose couplings have the sum za zb + 2 (za + zb) and the product (za - zb)^2.
// Calls single(z) for the three axes, and pair(shell, sum, product) for the five pairs.
template <class V, class Single, class Pair>
INLINE void for_each_coupling(const AxisFactors<V>& f, Single single, Pair pair) {
    const auto combine = [&](int shell, V a, V b) { pair(shell, a * b + real(2) * (a + b), (a - b) * (a - b)); };
    V z[3];
    UNROLL for (int axis = 0; axis < 3; ++axis) single(z[axis] = f.up[axis] + f.down[axis] - real(2));
    UNROLL for (int axis = 0; axis < 3; ++axis) combine(1, z[axis], z[(axis + 1) % 3]);
    combine(2, f.up[0] * f.up[1] + (f.down[0] * f.down[1] - real(2)), z[2]);
    combine(2, f.up[0] * f.down[1] + (f.down[0] * f.up[1] - real(2)), z[2]);
}

// The potential's force, sum of w p with p = z / (1 + z omega), and its stiffness.
template <class V>
struct Well {
    V force, stiffness;
};

template <class V>
INLINE Well<V> well_of(const Coefficients& c, const AxisFactors<V>& factors, V mixing) {
    if (POTENTIAL == CONTINUUM) return {splat<V>(c.slope * c.slope), splat<V>(c.slope * c.slope + 6)};
    V terms[3] = {}, squares[3] = {};
    for_each_coupling(
        factors,
        [&](V z) {
            const V p = z / (real(1) + z * mixing);
            terms[0] += p;
            squares[0] += p * p;
        },
        [&](int shell, V sum, V product) {
            // Over a common denominator, a pair costs one division.
            const V inner = sum + product * mixing, inverse = real(1) / (real(1) + inner * mixing);
            const V both = (inner + product * mixing) * inverse;
            terms[shell] += both;
            squares[shell] += both * both - (product + product) * inverse;
        });
    // The stiffness (z (1 - 2 omega) + 2) / (1 + z omega)^2 equals 2 + p (1 - 6 omega) - p^2 omega (1 - 4 omega).
    const V force = weighted(c, terms);
    return {force, c.total_weight + force * (real(1) - real(6) * mixing) -
                       weighted(c, squares) * mixing * (real(1) - real(4) * mixing)};
}

// ---- Latent heat ----

template <class V>
struct Ratio {
    V above, below;
};

// dH/dq, left undivided for the one division that uses it.
template <class V>
INLINE Ratio<V> release_rate(const Coefficients& c, V mixing) {
    if (!REGULARIZED) return {mixing * mixing * (QUINTIC ? real(30) * mixing : splat<V>(6)), splat<V>(1)};
    const real a = c.axis_coupling;
    const V spread = c.axis_coupling_gap * (1 + a) + 4 * a * a * mixing;
    return {8 * c.release_scale * mixing * mixing, spread * spread};
}

// H(after) - H(before) for two signed minorities. Every term carries the change of phi as a
// factor, so that a small change gives an accurate heat, and none gives none.
template <class V>
INLINE V released_between(const Coefficients& c, V before, V after) {
    const V from = magnitude(before), to = share_of(after, before), change = to - from;
    V heat;
    if (REGULARIZED) {
        const real gap = c.axis_coupling_gap, twice = 2 * c.axis_coupling;
        const V plus_from = gap + twice * from, minus_from = gap + twice * (real(1) - from);
        const V plus_to = gap + twice * to, minus_to = gap + twice * share_of(-after, before);
        const V growth = 2 * twice * magnitude(change) / smaller(minus_to * plus_from, minus_from * plus_to);
        const V plus = plus_from * plus_to, minus = minus_from * minus_to;
        heat = c.release_log * times_sign_of(log_one_plus(growth), change) -
               c.release_rational * change * (plus + minus) / (plus * minus);
    } else {
        const V middle = real(0.5) * (from + to), mixing = middle * (real(1) - middle), square = change * change;
        const V bend = real(2.5) - real(15) * mixing + real(0.375) * square;
        heat = change * (QUINTIC ? real(30) * mixing * mixing + square * bend : real(6) * mixing - real(0.5) * square);
    }
    return times_sign_of(heat, -before);
}

// ---- One step of the logit ----

// Written so that a NaN passes through and is noticed.
template <class V>
INLINE V clamp_logit(const Coefficients& c, V logit) {
    return smaller(splat<V>(c.logit_limit), larger(splat<V>(-c.logit_limit), logit));
}

// dt S for the minority phase, so positive where that phase grows. The split scheme damps it by its stiffness J.
template <class V>
INLINE V interface_growth(const Coefficients& c, V minority, const Surroundings<V>& around, const Well<V>& well) {
    const V share = magnitude(minority), mixing = mixing_of(minority);
    // Both are omega times their value, which saves a division.
    const V growth =
        c.relaxation * (around.share - c.total_weight * share - mixing * (real(1) - real(2) * share) * well.force);
    const V stiffness = smaller(around.mixing, mixing * well.stiffness);
    return growth / (EXPLICIT ? mixing : larger(mixing, real(0.5) * mixing + c.relaxation * stiffness));
}

// `temperature` is U* for the split scheme and U for the explicit one.
template <class V>
INLINE V next_logit(const Coefficients& c, V logit, V minority, V growth, V temperature) {
    const V mixing = mixing_of(minority), pull = QUINTIC ? 5 * c.pull * mixing : splat<V>(c.pull);
    if (EXPLICIT) {
        const V stepped = magnitude(minority) + mixing * (growth + times_sign_of(pull * temperature, minority));
        const V rarer = larger(splat<V>(exponential(-c.logit_limit - 1)), smaller(real(1) - stepped, stepped));
        const V distance = log_one_plus((real(1) - real(2) * rarer) / rarer);
        return clamp_logit(c, times_sign_of(times_sign_of(distance, real(0.5) - stepped), minority));
    }
    const V relax = times_sign_of(times_sign_of(log_one_plus(magnitude(growth)), growth), -minority);
    const Ratio<V> rate = release_rate(c, mixing);
    const V change = (relax - pull * temperature) * rate.below / (rate.below + real(c.coupled) * pull * rate.above);
    return is_clamped(c, logit) & (growth <= real(0)) ? logit : clamp_logit(c, logit + change);
}
