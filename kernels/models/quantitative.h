// The front of gpupf's quantitative model, one cell at a time. docs/theory/quantitative.md has the equations.
//
// Beside psi and U, each cell stores the solid fraction H and the front's speed in the last step.
// One header of crystals/ comes before this. pure_melt.h and alloy/alloy.h each make a model from these parts.
// docs/theory/architecture.md says what a model defines.
#pragma once
#include "front.h"
#include "grains.h"

constexpr bool STEPS_EVERY_CELL = false, PREPASS_MOVES_LEVEL_SET = true, PREPASS_DECIDES = true, IS_FLAT = FIRST_AXIS;
constexpr bool HAS_NOISE = true;

// ---- The diffusion pass ----

// The plain Laplacian is cheaper, but rounds by the size of U, which a store would magnify into a drift.
constexpr bool SUMS_DIFFERENCES = OPEN_WALLS || HAS_STORE;

template <class V>
INLINE void derive(V (&)[FIELDS]) {}

template <class V, class Slot>
INLINE V layer_sum(const Context& context, const Point<V, Slot>& point, int side) {
    V sum;
    with_diffusing_field(context.parameters, point, 0, [&](const auto& u) INLINE_LAMBDA {
        sum = SUMS_DIFFERENCES ? u.stretched_layer(context, side) : u.second_differences_across(side);
    });
    return sum;
}

template <class V, class Slot>
INLINE V sum_within_layer(const Context& context, const Point<V, Slot>& point) {
    V sum = splat<V>(0);
    if (SUMS_DIFFERENCES)
        with_diffusing_field(context.parameters, point, 0,
                             [&](const auto& u) INLINE_LAMBDA { sum = u.stretched_within_layer(context); });
    return sum;
}

INLINE Noise noise_of(const StepParameters& parameters) {
    return {parameters.noise_amplitude, {parameters.noise_keys[0], parameters.noise_keys[1]}, parameters.noise_substep};
}

// ---- The band pass ----

// Outer cells only keep psi a distance. They never cross the front, so their H stays as it is.
template <class V>
INLINE V outer_level_set(const Coefficients& c, const Faces<V>& psi) {
    const V side = side_of(psi.centre), depth = magnitude(psi.centre);
    V squared = splat<V>(0);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        const V fall = positive_part(depth - smaller(side * psi.below[a], side * psi.above[a]));
        squared += fall * fall;
    }
    const V change = larger(splat<V>(real(-1.5)), real(0.5) - real(0.5) * square_root(squared));
    return depth > INNER_BAND ? side * smaller(splat<V>(c.level_set_limit), depth + change) : psi.centre;
}

// Vectors have three columns, of which a flat grid uses the last two, or for `MIXED` the first.
enum FrontColumn {
    PSI, OLD_SOLID_FRACTION, OLD_SPEED, FLOOR, UPWIND_SLOPE, OLD_GRAIN,
    SECOND, MIXED = SECOND + 3, NORMAL = MIXED + 3, GRADIENT_NORM = NORMAL + 3, INVERSE_SLOPE,
    CURVATURE, WEIGHTED_CURVATURE, PSI_NN, CUBIC, FRONT_COLUMNS
};

// All that the stages need of the level set, but for the normal.
template <class V, class Slot, class Inputs>
INLINE Derivatives<V> gather_level_set(const Context& context, const Point<V, Slot>& point, Inputs& inputs) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET};
    const Derivatives<V> d = derivatives_of(psi);
    const V own = psi.centre();
    for_each_plane([&](int a, int b) INLINE_LAMBDA { inputs.set(MIXED + 3 - a - b, d.mixed[3 - a - b]); });
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) inputs.set(SECOND + a, d.second[a]);
    V lowest = FIRST_AXIS ? own : splat<V>(context.c.level_set_limit), highest = FIRST_AXIS ? own : -lowest;
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        const V below = psi.face(a, -1), above = psi.face(a, 1);
        lowest = smaller(lowest, smaller(below, above)), highest = larger(highest, larger(below, above));
    }
    // The guard: a cell that no front passes stays further from it than its neighbours, so nothing nucleates.
    const V least = own > real(0) ? lowest : -highest;
    inputs.set(FLOOR, least > real(0) ? smaller(least + real(0.3), magnitude(own) + real(0.5)) : splat<V>(-INNER_BAND));
    if (IMPOSED_TEMPERATURE) inputs.set(UPWIND_SLOPE, magnitude(own) - least);
    inputs.set(PSI, own), inputs.set(OLD_SOLID_FRACTION, point.value(SOLID_FRACTION)), inputs.set(OLD_SPEED, point.value(SPEED));
    if constexpr (HAS_GRAIN) inputs.set(OLD_GRAIN, point.value(GRAIN));
    return d;
}

template <class V, class Inputs>
INLINE auto can_change(const Context&, const Inputs& inputs) {
    return !(magnitude(inputs.get(PSI)) > INNER_BAND);
}

template <class V, class Cells>
INLINE void get_vector(const Cells& cells, int first, V (&vector)[3]) {
    UNROLL for (int a = 0; a < 3; ++a) vector[a] = a < FIRST_AXIS ? splat<V>(0) : cells.get(first + a);
}

// Returns 1/s.
template <class V, class Cells>
INLINE V find_normal(const V (&slope)[3], V (&normal)[3], Cells& cells) {
    const V gradient_norm = normal_of(slope, normal), inverse_slope = real(1) / larger(splat<V>(real(0.5)), gradient_norm);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) cells.set(NORMAL + a, normal[a]);
    cells.set(GRADIENT_NORM, gradient_norm), cells.set(INVERSE_SLOPE, inverse_slope);
    return inverse_slope;
}

template <class V, class Cells>
INLINE void find_curvature(const Context& context, Cells& cells) {
    Derivatives<V> d = {};
    V normal[3], hessian_normal[3];
    get_vector(cells, NORMAL, normal), get_vector(cells, SECOND, d.second);
    for_each_plane([&](int a, int b) INLINE_LAMBDA { d.mixed[3 - a - b] = cells.get(MIXED + 3 - a - b); });
    hessian_times(d, normal, hessian_normal);
    const V psi_nn = dot(normal, hessian_normal), inverse = cells.get(INVERSE_SLOPE);
    const V curvature = (psi_nn - (d.second[0] + d.second[1] + d.second[2])) * inverse;

    const Anisotropic<V> crystal =
        anisotropic_terms(context, cells.get(OLD_GRAIN), FrontShape<V>{d, normal, hessian_normal, psi_nn, inverse, curvature});
    // A tip of about a cell would otherwise be sharpened further by the stencil's own error, and race along the grid.
    // With the principal curvatures, k1^2 + k2^2 - k1 k2 is the same for a disc and a sphere.
    V sharpness = curvature * curvature;
    if (!FIRST_AXIS) {
        const V squares = dot(d.second, d.second) + real(2) * (dot(d.mixed, d.mixed) - dot(hessian_normal, hessian_normal));
        sharpness = real(1.5) * (squares + psi_nn * psi_nn) * (inverse * inverse) - real(0.5) * sharpness;
    }
    const V e = crystal.strength / (real(1) + real(2) * sharpness * sharpness);
    cells.set(WEIGHTED_CURVATURE, curvature - e * crystal.shape);
    cells.set(CURVATURE, curvature), cells.set(PSI_NN, psi_nn), cells.set(CUBIC, crystal.cubic);
}

// How far a cell's reading of the field lags behind a moving front, in cells.
template <class V>
INLINE V lag_at(const V (&normal)[3], V distance) {
    V kink = splat<V>(0);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        kink += magnitude(normal[a]) * smaller(magnitude(normal[a]), magnitude(distance));
    const V lag = magnitude(distance) * (real(0.5) - real(0.25) * kink) + real(0.3) * delta_function(normal, distance);
    return larger(splat<V>(real(0.1)), lag);
}

template <class V, class Cells>
INLINE V kinetic_drag(const Coefficients& c, const Cells& cells) {
    return c.kinetics * (1 + 3 * c.kinetic_anisotropy - 4 * c.kinetic_anisotropy * cells.get(CUBIC));
}

// This keeps psi a distance, and vanishes when it is one. It adds `stiffness` times `error` to the rate of psi.
template <class V>
struct Reinitialization {
    V at_rest, stiffness, error;

    template <class Cells>
    MEMBER Reinitialization(const Context& context, const Cells& cells, V resistance) {
        at_rest = real(0.8) * context.c.capillary_length / (context.c.kinetics + real(0.35) * resistance);
        stiffness = smaller(splat<V>(context.parameters.largest_reinitialization),
                            at_rest + real(5.2) * magnitude(cells.get(OLD_SPEED)));
        error = cells.get(PSI_NN) - real(2) * clamp(real(2) * cells.get(PSI), 1) * (cells.get(GRADIENT_NORM) - real(1));
    }
};

// The rate of psi. A `steady` front would keep its last one, and is not changed by the damping.
template <class V, class Response>
INLINE V damped(V rate, V steady, Response response) {
    return steady + response * (rate - steady);
}

template <class V>
struct Move {
    V level_set, speed;
};

// Where there are stores, the speed is a running mean.
template <class V, class Cells>
INLINE Move<V> move_at(const Context& context, const Cells& cells, V rate) {
    const V psi = cells.get(PSI), change = clamp(context.parameters.step_fraction * rate, LONGEST_MOVE);
    const V side = side_of(psi), moved = side * larger(cells.get(FLOOR), side * (psi + change));
    const V latest = change * cells.get(INVERSE_SLOPE) * (1 / context.parameters.step_fraction), last = cells.get(OLD_SPEED);
    const V speed = HAS_STORE ? last + context.parameters.speed_response * (latest - last) : latest;
    return {moved, magnitude(moved) > INNER_BAND ? splat<V>(0) : speed};
}

// H for the new level set. A cell that leaves the inner band is pure, however steep that is.
template <class V, class Cells>
INLINE V solid_fraction_after(const Cells& cells, V psi) {
    V normal[3];
    get_vector(cells, NORMAL, normal);
    return solid_fraction_at(normal, magnitude(psi) > INNER_BAND ? psi : psi * cells.get(INVERSE_SLOPE));
}

// ---- Measurements ----

// The speed that an adaptive step follows. Necks and pockets that collapse count as 0: they are fast for a moment, and
// may lag. A level set that is flatter than `least_slope` is taken for a neck's.
template <class V, class Slot>
INLINE V followed_speed(const Point<V, Slot>& point, real least_slope) {
    const Derivatives<V> d = derivatives_of(Neighbourhood<V, Slot>{point, LEVEL_SET});
    V normal[3], hessian_normal[3];
    const V gradient_norm = normal_of(d.slope, normal), speed = point.value(SPEED);
    hessian_times(d, normal, hessian_normal);
    const V curvature = (dot(normal, hessian_normal) - (d.second[0] + d.second[1] + d.second[2])) / gradient_norm;
    return (gradient_norm > least_slope) & (side_of(speed) * curvature > real(-0.1)) ? magnitude(speed) : splat<V>(0);
}

// A level set that is not finite must show, and H hides it.
template <class V, class Slot>
INLINE V measured_solid(const Point<V, Slot>& point) {
    return point.value(SOLID_FRACTION) + real(0) * point.value(LEVEL_SET);
}

constexpr int KEPT = 1;

template <class V, class Slot>
INLINE Profile<V> profile_terms(const Context& context, const Point<V, Slot>& point, const Faces<V>& psi, V (&kept)[KEPT]) {
    V normal[3], axes[3][3], m[3];
    const V gradient_norm = normal_of(derivatives_of(Neighbourhood<V, Slot>{point, LEVEL_SET}).slope, normal);
    find_crystal_axes(context, HAS_GRAIN ? point.value(GRAIN) : splat<V>(0), axes);
    UNROLL for (int which = 0; which < 3; ++which) m[which] = dot(axes[which], normal);
    kept[0] = splat<V>(0);
    const V area = delta_function(normal, psi.centre / larger(splat<V>(real(0.5)), gradient_norm));
    return {weighted_area(context.c, m, area), magnitude(gradient_norm - real(1))};
}

template <class V, class Cells>
INLINE V further_energy(const Context&, const Cells&) {
    return splat<V>(0);
}

template <class V>
struct BulkTerms;

template <class V, class Cells>
INLINE V further_content(const Context&, const BulkTerms<V>&, const Cells&) {
    return splat<V>(0);
}
