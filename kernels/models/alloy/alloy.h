// The quantitative model for an alloy with any number of solutes, at a temperature that is imposed. This file moves the
// front. docs/theory/alloys.md has the equations.
#pragma once
#include "solutes.h"

// A deeper cell's stencil may reach beyond the inner band, where the melt's concentration is that of long ago.
constexpr real BURIED_DEPTH = real(1.5);

template <class V, class Slot, class Mask>
INLINE Mask band_prepass(const Context& context, const Point<V, Slot>& point, const Faces<V>& psi, Mask, V (&values)[FIELDS]) {
    const auto may_move = is_molten(context, point);
    values[LEVEL_SET] = may_move ? outer_level_set(context.c, psi) : psi.centre;
    values[SPEED] = may_move ? values[SPEED] : splat<V>(0);
    if constexpr (HAS_GRAIN) {
        const Faces<V> grains = load_faces<V>(point.at(GRAIN), point.neighbours);
        const V grain = grain_along_normal(context, point, psi, grains);
        values[GRAIN] = may_move ? (psi.centre <= real(0) ? grain : grains.centre) : grains.centre;
    }
    // Below the eutectic, only a solid that diffuses has anything to do.
    const V depth = magnitude(psi.centre);
    return !((may_move ? depth : stops_below_eutectic(context) ? splat<V>(FAR) : depth) > INNER_BAND);
}

enum Column {
    SUPERHEAT = FRONT_COLUMNS,  // of the front, above its melt's liquidus
    RESISTANCE,                 // Z
    GRADIENT_TERM,              // the sum that Y has beside it
    MAY_MOVE, DISTANCE,
    FRONT_SPEED, REJECTED, INERTIA,  // only where the front traps
    INPUTS, RESULTS = INPUTS
};

// A binary that neither traps nor diffuses in its solid. The cpu backend compiles its stencils once more for that.
INLINE bool is_plain(const Coefficients& c) { return c.solutes == 1 && !c.has_matrix && !c.solid_diffuses && !traps(c); }
INLINE void assume_plain(Coefficients& c) {
    c.solutes = 1, c.has_matrix = c.solid_diffuses = false, c.inverse_trapping_speed = 0;
}

// The stages need only sums over the solutes.
template <class V, class Slot, class Inputs>
INLINE void gather(const Context& context, const Point<V, Slot>& point, Inputs& inputs) {
    const Coefficients& c = context.c;
    V normal[3];
    const V inverse_slope = find_normal(gather_level_set(context, point, inputs).slope, normal, inputs);
    const V distance = point.value(LEVEL_SET) * inverse_slope, speed = point.value(SPEED);
    const auto is_buried = point.value(LEVEL_SET) > BURIED_DEPTH;
    Tangent<V, Slot> diagram(context, point);
    V superheat = theta_at(context, point) - diagram.liquidus() - distance * theta_slope_along(context, point, normal);
    V resistance = splat<V>(0), gradient_term = resistance, inertia = resistance, rejected = splat<V>(1);
    if (traps(c)) {
        const V front_speed = speed_of_front(point);
        rejected = rejected_part(c, front_speed);
        inputs.set(FRONT_SPEED, front_speed), inputs.set(REJECTED, rejected);
    }
    NO_UNROLL for (int n = 0; n < c.solutes; ++n) {
        const Solute& solute = solute_of(point.grid, context, n);
        const V melt = point.value(DIFFUSING, n), solid = diagram.solid(n), jump = rejected * (melt - solid);
        V laplacian, gradient[3];
        with_diffusing_field(context.of_components[n], point, n, [&](const auto& around) INLINE_LAMBDA {
            laplacian = around.laplacian();
            UNROLL for (int a = FIRST_AXIS; a < 3; ++a) gradient[a] = around.face(a, 1) - around.face(a, -1);
        });
        const V normal_gradient = is_buried ? splat<V>(0) : real(0.5) * dot(normal, gradient);
        const V to_front = (is_buried ? splat<V>(0) : real(0.3) * laplacian) -
                           distance * (real(0.5) * normal_gradient + real(0.12) * solute.inverse_diffusivity * jump * speed);
        V depression = diagram.depression(n);
        superheat += depression * ((melt - solute.reference) + to_front);
        if (traps(c)) {
            const LiquidusFactor<V> factor(c, rejected, melt, solid);
            const V lowered = depression * (melt + to_front);
            superheat += (factor.value - real(1)) * lowered, inertia += factor.by_speed * lowered, depression *= factor.value;
        }
        const V weight = depression * solute.inverse_diffusivity;
        resistance += weight * jump, gradient_term += weight * clamped_to(normal_gradient, real(0.5) * magnitude(jump));
    }
    inputs.set(SUPERHEAT, superheat), inputs.set(RESISTANCE, resistance), inputs.set(GRADIENT_TERM, gradient_term);
    inputs.set(MAY_MOVE, is_molten(context, point) ? splat<V>(1) : splat<V>(0));
    if (traps(c)) inputs.set(INERTIA, positive_part(inertia));
}

// The longest step in which an undamped front is stable.
template <class V>
INLINE V capillary_step(const Coefficients& c, V resistance) {
    return c.kinetic_step + c.step_per_resistance * resistance;
}

// The reinitialization, which must not freeze a neck faster than its solute can leave.
template <class V, class Cells>
INLINE V restoring_rate(const Context& context, const Cells& cells, V resistance, V slope) {
    const Reinitialization<V> own(context, cells, resistance);
    // On a neck the central gradient vanishes, and would push psi more than a cell beyond its neighbours.
    const V side = side_of(cells.get(PSI));
    const V error = side * smaller(real(2) - real(1.8) * cells.get(UPWIND_SLOPE), side * own.error);
    // Its stiffness grows with the speed that it makes, so a larger error at the front would run away.
    const V followed = magnitude(cells.get(PSI)) > real(1) ? error : clamped_to(error, real(0.15) * slope);
    return own.stiffness * followed + smaller(own.at_rest, own.stiffness) * (error - followed);
}

template <class V, class Cells>
INLINE void move_front(const Context& context, Cells& cells) {
    const Coefficients& c = context.c;
    V normal[3];
    get_vector(cells, NORMAL, normal);
    const V psi = cells.get(PSI), distance = psi * cells.get(INVERSE_SLOPE);
    const V least = real(0.125) * c.liquidus_resistance * (traps(c) ? cells.get(REJECTED) : splat<V>(1));
    const V resistance = larger(least, cells.get(RESISTANCE));

    // The drag is the temperature that a front of unit speed adds to its superheat, so it cancels from the result.
    const V shaped = cells.get(RESISTANCE) * (real(1) - real(0.236) * clamp(cells.get(CURVATURE), real(0.5))) -
                     real(0.34) * cells.get(GRADIENT_TERM);
    const V drag = kinetic_drag<V>(c, cells) + lag_at(normal, distance) * larger(least, shaped);
    const V speed = -(cells.get(SUPERHEAT) + c.capillary_length * cells.get(WEIGHTED_CURVATURE)) / drag;

    const V slope = larger(splat<V>(real(0.5)), cells.get(GRADIENT_NORM));
    // It must not fade in the rich melt of the last films.
    const V restoring = restoring_rate(context, cells, smaller(splat<V>(c.liquidus_resistance), resistance), slope);
    V rate = slope * speed + restoring;
    if (traps(c)) {
        // The inertia takes the rise of F with the speed implicitly, and cancels from a steady front. The cells at the
        // front trap by their own speeds, so their reinitialization meets it too.
        const V with_front = slope * cells.get(FRONT_SPEED) + (magnitude(psi) > real(1) ? restoring : splat<V>(0));
        rate = damped(rate, with_front, drag / (drag + cells.get(INERTIA)));
    }
    // A front in leaner melt than the step counts on is damped the more, and so stays stable.
    const V stable = capillary_step(c, resistance) * (1 / context.parameters.step_fraction);
    rate = damped(rate, slope * cells.get(OLD_SPEED), smaller(splat<V>(context.parameters.front_response), stable));
    const Move<V> move = move_at(context, cells, rate);
    const auto may_move = cells.get(MAY_MOVE) > real(0);
    cells.set(RESULTS + LEVEL_SET, may_move ? move.level_set : psi), cells.set(RESULTS + SPEED, may_move ? move.speed : splat<V>(0));
    cells.set(DISTANCE, distance);
}

constexpr int STAGES = 3;

template <int STAGE, class V, class Cells>
INLINE void run_stage(const Context& context, Cells& cells) {
    if (STAGE == 0) find_curvature<V>(context, cells);
    if (STAGE == 1) move_front<V>(context, cells);
    if (STAGE == 2) {
        const V solid_fraction = solid_fraction_after(cells, cells.get(RESULTS + LEVEL_SET));
        cells.set(RESULTS + SOLID_FRACTION, cells.get(MAY_MOVE) > real(0) ? solid_fraction : cells.get(OLD_SOLID_FRACTION));
    }
}

template <class V, class Slot, class Cells, class Next>
INLINE void step_components(const Context& context, const Point<V, Slot>& point, const Cells& cells, const Next& next) {
    const V rejected = traps(context.c) ? cells.get(REJECTED) : splat<V>(1);
    step_solutes(context, point, Freezing<V>{cells.get(RESULTS + SOLID_FRACTION), cells.get(DISTANCE), rejected}, next);
}

// ---- Sites and measurements ----

template <class V, class Slot>
INLINE V undercooling_at(const Context& context, const Point<V, Slot>& point) {
    Tangent<V, Slot> diagram(context, point);
    V undercooling = diagram.liquidus() - theta_at(context, point);
    NO_UNROLL for (int n = 0; n < context.c.solutes; ++n)
        undercooling -= diagram.depression(n) * (point.value(DIFFUSING, n) - solute_of(point.grid, context, n).reference);
    return undercooling;
}

// An adaptive step's other limits stand as the speeds that would ask for such a step.
template <class V>
INLINE V speed_for_capillarity(const Coefficients& c, V resistance) {
    return c.pace_of_limits / (real(DAMPED_STEPS) * capillary_step(c, resistance));
}

INLINE real with_other_limits(const Coefficients& c, real speed) {
    return larger(speed, speed_for_capillarity(c, c.least_resistance));
}

template <class V, class Slot>
INLINE V front_speed(const Context& context, const Point<V, Slot>& point) {
    const Coefficients& c = context.c;
    Tangent<V, Slot> diagram(context, point);
    V resistance = splat<V>(0), restriction = resistance;
    NO_UNROLL for (int n = 0; n < c.solutes; ++n) {
        const V own = diagram.depression(n) * (point.value(DIFFUSING, n) - diagram.solid(n));
        restriction += own, resistance += own * solute_of(point.grid, context, n).inverse_diffusivity;
    }
    resistance = larger(splat<V>(c.least_resistance), resistance * rejected_part(c, point.value(SPEED)));
    // The melt changes as fast as the liquidus makes it, and the stores lag behind that. A plain step is short enough.
    const V change = magnitude(cooling_at(context, point)) /
                     (larger(splat<V>(c.least_restriction), restriction) + latent_heat_left(point.grid, context));
    const V for_lag = c.pace_of_limits * smaller(splat<V>(1), square_root(c.store_lag * change));
    const V for_limits = larger(speed_for_capillarity(c, resistance), for_lag);
    // A trapping front that speeds up flattens its level set, and must not drop out of sight for that.
    return is_molten(context, point) ? larger(for_limits, followed_speed(point, real(traps(c) ? 0.3 : 0.9))) : splat<V>(0);
}

// The content is one solute's concentration.
template <class V>
struct BulkTerms {
    const Context& context;

    MEMBER explicit BulkTerms(const Context& context) : context(context) {}

    template <class Slot>
    MEMBER Bulk<V> operator()(const Point<V, Slot>& point) const {
        const int n = context.component;
        const Solute& solute = solute_of(point.grid, context, n);
        const int component = int(solute.solid_component);
        const V solid_fraction = point.value(SOLID_FRACTION), in_melt = (real(1) - solid_fraction) * point.value(DIFFUSING, n);
        const V in_solid = solute.solid_diffuses ? solid_fraction * point.value(DIFFUSING, component) + point.value(STORE, component)
                                                 : solid_fraction * point.value(FROZEN_SOLID, component);
        return {measured_solid(point), in_melt + in_solid + point.value(STORE, n)};
    }
};

#include "../nucleation.h"
