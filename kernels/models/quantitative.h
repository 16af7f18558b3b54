// gpupf's quantitative model, one cell at a time. docs/quantitative.md has the equations.
//
// The level set is psi, the signed distance to the front in cells. Beside it and U, each cell stores the solid fraction H
// and the front's speed in the last step. In an alloy U stands for the melt's concentration, and the temperature is
// imposed; docs/alloys.md has those equations.
#pragma once
#include "../links.h"
#include "../noise.h"

constexpr bool GRAINS = GPUPF_GRAINS, ALLOY = GPUPF_ALLOY;

// Lengths are in cells and times in steps.
struct Coefficients {
    real level_set_limit;
    real diffusion;           // D
    real inverse_diffusivity;            // 1 / D, or 0 with frozen heat
    real capillary_length;    // d0
    real kinetics;            // beta
    real anisotropy;
    real kinetic_anisotropy;
    int coupled;              // 0: the temperature is frozen
    real one_minus_k;            // 1 - k, in an alloy
    real least_concentration_ratio;     // the step is stable down to this
};

struct StepParameters {
    real wall_source[6];
    real fresh_u;
    real step_fraction;       // of a step, that this substep takes
    real largest_reinitialization;
    real noise_amplitude;
    unsigned noise_keys[2];
    unsigned noise_substep;
#if GPUPF_ALLOY
    real theta, theta_slope;  // theta at the anchor, and its rise from cell to cell along x
    long long anchor;             // a cell near the front, so that theta keeps its digits on a long way
#endif
};

// The table holds each grain's three crystal axes.
typedef ContextOf<Coefficients, StepParameters> Context;

constexpr int GRAIN = 2, SPEED = 2 + GRAINS, SOLID_FRACTION = SPEED + 1;
constexpr int PAIRED = SPEED + ALLOY, FIELDS = SOLID_FRACTION + 1, STORED = FIELDS;

constexpr real INNER_BAND = 3, LONGEST_MOVE = real(0.1);

template <class V>
INLINE V positive_part(V x) {
    return larger(splat<V>(0), x);
}

template <class V>
INLINE V clamp(V x, real limit) {
    return clamped_to(x, splat<V>(limit));
}

template <class V>
INLINE V side_of(V level_set) {
    return level_set > real(0) ? splat<V>(1) : splat<V>(-1);
}

// Calls use(around) for the temperature. Most cells touch no wall, and get code that does not ask.
template <class V, class Slot, class Use>
INLINE void with_diffusing_field(const Context& context, const Point<V, Slot>& point, Use use) {
    if (point.walls) use(Neighbourhood<V, Slot, true>{point, DIFFUSING, context.parameters.wall_source});
    else use(Neighbourhood<V, Slot, false>{point, DIFFUSING});
}

// ---- The front ----

// Returns g, and sets the normal. Where the level set is flat, that is 0.
template <class V>
INLINE V normal_of(const V (&slope)[3], V (&normal)[3]) {
    const V length = square_root(larger(splat<V>(real(1e-12)), dot(slope, slope))), inverse = real(1) / length;
    UNROLL for (int a = 0; a < 3; ++a) normal[a] = slope[a] * inverse;
    return length;
}

// dH/dd at the distance d from a plane front.
template <class V>
INLINE V delta_function(const V (&normal)[3], V distance) {
    return over_links(normal, [&](V projection) INLINE_LAMBDA { return positive_part(projection - magnitude(distance)); });
}

// H. With it, the grid's heat equation has the kink of the exact solution.
template <class V>
INLINE V solid_fraction_at(const V (&normal)[3], V distance) {
    const V minority = real(0.5) * over_links(normal, [&](V projection) INLINE_LAMBDA {
        const V overlap = positive_part(projection - magnitude(distance));
        return overlap * overlap;
    });
    return distance > real(0) ? real(1) - minority : minority;
}

template <class V>
INLINE void crystal_axis(const Context& context, V grain, int which, V (&axis)[3]) {
    UNROLL for (int a = 0; a < 3; ++a) {
        const real* first = context.table + 3 * which + a;
        axis[a] = a < FIRST_AXIS ? splat<V>(0) : GRAINS ? look_up(first, 9, grain) : splat<V>(*first);
    }
}

// ---- Solute ----

// The melt's concentration over the reference. A unit of new solid releases this much U.
template <class V>
INLINE V concentration_ratio_of(const Coefficients& c, V u) {
    return real(1) + c.one_minus_k * u;
}

// A cell's concentration over its melt's.
template <class V>
INLINE V capacity_of(const Coefficients& c, V solid_fraction) {
    return real(1) - c.one_minus_k * solid_fraction;
}

// What a inner-band cell's links bring it in a whole step, and how far they are open in all.
template <class V>
struct Links {
    V inflow, open;
};

template <class V, class Slot, class Diffusing>
INLINE Links<V> links_of(const Coefficients& c, const Point<V, Slot>& point, const Diffusing& u) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET}, speed = {point, SPEED};
    const V own = u.centre(), own_speed = speed.centre(), depth = positive_part(-psi.centre());
    const V half_open = real(0.5) - real(1.0 / 3) * psi.centre(), half_ratio = real(0.5) + real(0.25) * c.one_minus_k * own;
    V open_sum = splat<V>(0), conducted = open_sum, antitrapping = open_sum;
    for_each_neighbour(
        [&](auto pick) INLINE_LAMBDA {
            const V level_set = pick(psi), other = pick(u);
            // A link closes as it enters the solid. One to an outer cell is as the diffusion pass sees it from there.
            const auto is_outer = magnitude(level_set) > INNER_BAND;
            const V open = smaller(splat<V>(1), positive_part(is_outer ? -level_set : half_open - real(1.0 / 3) * level_set));
            open_sum += open, conducted += open * (other - own);
            // The solute that a closed part would trap is returned.
            const V trapped = (half_ratio + real(0.25) * c.one_minus_k * other) * (own_speed + pick(speed));
            antitrapping += (trapped - open * trapped) * (is_outer ? splat<V>(0) : depth + smaller(splat<V>(0), level_set));
            materialize(open_sum), materialize(conducted), materialize(antitrapping);
        },
        [&](real scale) INLINE_LAMBDA { open_sum *= scale, conducted *= scale, antitrapping *= scale; });
    return {c.diffusion * conducted + antitrapping, open_sum};
}

// The largest H with which a cell can still take up what its links bring. Only a speck or a sliver of solid reaches it.
template <class V>
INLINE V stable_solid_fraction(const Coefficients& c, V open) {
    return c.one_minus_k > 0 ? (real(1) - open * (c.diffusion * real(1 / 1.5))) * (1 / c.one_minus_k) : splat<V>(1);
}

// ---- A step, as the loops call it. docs/architecture.md says what each of these must do. ----

constexpr bool STEPS_EVERY_CELL = false, PREPASS_MOVES_LEVEL_SET = true, PREPASS_DECIDES = true, IS_FLAT = FIRST_AXIS;
constexpr bool HAS_NOISE = true, NOISE_IS_GATED = ALLOY;

constexpr MEMBER bool is_stepped(int field) { return !(GRAINS && field == GRAIN); }

template <class V>
INLINE void derive(V (&)[FIELDS]) {}

template <class V, class Slot>
INLINE V layer_sum(const Context& context, const Point<V, Slot>& point, int side) {
    V sum;
    with_diffusing_field(context, point, [&](const auto& u) INLINE_LAMBDA { sum = u.second_differences_across(side); });
    return sum;
}

template <class V, class Slot>
INLINE V diffused(const Context& context, const Point<V, Slot>& point, const V (&layer_sums)[3]) {
    V laplacian;
    with_diffusing_field(context, point, [&](const auto& u) INLINE_LAMBDA { laplacian = u.laplacian(layer_sums); });
    // An alloy's solid does not diffuse, and its inner-band cells are left to the band.
    if (ALLOY) laplacian = point.value(LEVEL_SET) < -INNER_BAND ? laplacian : splat<V>(0);
    return point.value(DIFFUSING) + context.parameters.step_fraction * context.c.diffusion * laplacian;
}

INLINE real step_fraction_of(const StepParameters& parameters) { return parameters.step_fraction; }

INLINE Noise noise_of(const StepParameters& parameters) {
    return {parameters.noise_amplitude, {parameters.noise_keys[0], parameters.noise_keys[1]}, parameters.noise_substep};
}

// Whether noise crosses the face between two cells.
template <class V>
INLINE auto is_noisy(V level_set, V other) {
    return larger(level_set, other) < real(-1.5);
}

// Outer cells only keep psi a distance. They never cross the front, so their H stays as it is.
template <class V, class Slot, class Mask>
INLINE Mask band_prepass(const Context& context, const Point<V, Slot>& point, const Faces<V>& psi, Mask in_band,
                   V (&values)[PAIRED]) {
    const V side = side_of(psi.centre), depth = magnitude(psi.centre);
    V squared = splat<V>(0);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        const V fall = positive_part(depth - smaller(side * psi.below[a], side * psi.above[a]));
        squared += fall * fall;
    }
    const V change = larger(splat<V>(real(-1.5)), real(0.5) - real(0.5) * square_root(squared));
    values[LEVEL_SET] = depth > INNER_BAND ? side * smaller(splat<V>(context.c.level_set_limit), depth + change) : psi.centre;

    if constexpr (GRAINS) {
        const Faces<V> grains = load_faces<V>(point.at(GRAIN), point.neighbours);
        V nearest = psi.centre, grain = grains.centre;
        const auto consider = [&](V level_set, V other) INLINE_LAMBDA {
            grain = level_set > nearest ? other : grain;
            nearest = larger(level_set, nearest);
        };
        UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
            consider(psi.below[a], grains.below[a]), consider(psi.above[a], grains.above[a]);
        values[GRAIN % PAIRED] = in_band & (psi.centre <= real(0)) ? grain : grains.centre;
    }
    return !(depth > INNER_BAND);
}

// Vectors have three columns, of which a flat grid uses the last two, or for `MIXED` the first.
enum Column {
    PSI, OLD_SOLID_FRACTION, OLD_SPEED, FLOOR, DIFFUSED, SMOOTHED, OLD_GRAIN,
    OLD_U = OLD_GRAIN + GRAINS,
    MOST_SOLID_FRACTION = OLD_U + ALLOY,
    SLOPE = MOST_SOLID_FRACTION + ALLOY - FIRST_AXIS,
    SECOND = SLOPE + 3 - FIRST_AXIS,
    RISE = SECOND + 3 - FIRST_AXIS,
    MIXED = RISE + 3,
    INPUTS = MIXED + (FIRST_AXIS ? 1 : 3),
    NORMAL = INPUTS, GRADIENT_NORM = NORMAL + 3, INVERSE_SLOPE, CURVATURE, WEIGHTED_CURVATURE, PSI_NN, CUBIC, RESULTS
};

template <class V, class Slot, class Inputs>
INLINE void gather(const Context& context, const Point<V, Slot>& point, Inputs& inputs) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET};
    const Derivatives<V> d = derivatives_of(psi);
    const V own = psi.centre();
    for_each_plane([&](int a, int b) INLINE_LAMBDA { inputs.set(MIXED + 3 - a - b, d.mixed[3 - a - b]); });
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) inputs.set(SLOPE + a, d.slope[a]), inputs.set(SECOND + a, d.second[a]);
    V lowest = FIRST_AXIS ? own : splat<V>(context.c.level_set_limit), highest = FIRST_AXIS ? own : -lowest;
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        const V below = psi.face(a, -1), above = psi.face(a, 1);
        lowest = smaller(lowest, smaller(below, above)), highest = larger(highest, larger(below, above));
    }
    // The guard: a cell that no front passes stays further from it than its neighbours, so nothing nucleates.
    const V least = own > real(0) ? lowest : -highest;
    inputs.set(FLOOR, least > real(0) ? smaller(least + real(0.3), magnitude(own) + real(0.5)) : splat<V>(-INNER_BAND));
    inputs.set(PSI, own), inputs.set(OLD_SOLID_FRACTION, point.value(SOLID_FRACTION)), inputs.set(OLD_SPEED, point.value(SPEED));
    if (GRAINS) inputs.set(OLD_GRAIN, point.value(GRAIN));

    with_diffusing_field(context, point, [&](const auto& u) INLINE_LAMBDA {
        const real heat = real(context.c.coupled);
        V smoothed = u.centre() + real(0.3) * heat * u.laplacian(), diffused = point.diffused();
        UNROLL for (int a = FIRST_AXIS; a < 3; ++a) inputs.set(RISE + a, real(0.5) * heat * (u.face(a, 1) - u.face(a, -1)));
#if GPUPF_ALLOY
        const StepParameters& now = context.parameters;
        smoothed += now.theta + now.theta_slope * (point.x + real(context.shifts - now.anchor));
        const Links<V> links = links_of(context.c, point, u);
        diffused = (diffused - u.centre()) + now.step_fraction * links.inflow;
        inputs.set(OLD_U, u.centre()), inputs.set(MOST_SOLID_FRACTION, stable_solid_fraction(context.c, links.open));
#endif
        inputs.set(SMOOTHED, smoothed), inputs.set(DIFFUSED, diffused);
    });
}

template <class V, class Inputs>
INLINE auto can_change(const Context&, const Inputs& inputs) {
    return !(magnitude(inputs.get(PSI)) > INNER_BAND);
}

template <class V, class Cells>
INLINE void get_vector(const Cells& cells, int first, V (&vector)[3]) {
    UNROLL for (int a = 0; a < 3; ++a) vector[a] = a < FIRST_AXIS ? splat<V>(0) : cells.get(first + a);
}

template <class V, class Cells>
INLINE void find_normal(Cells& cells) {
    V slope[3], normal[3];
    get_vector(cells, SLOPE, slope);
    const V gradient_norm = normal_of(slope, normal);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) cells.set(NORMAL + a, normal[a]);
    cells.set(GRADIENT_NORM, gradient_norm);
    cells.set(INVERSE_SLOPE, real(1) / larger(splat<V>(real(0.5)), gradient_norm));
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

    V cubic = splat<V>(0), torque = splat<V>(0);
    UNROLL for (int which = 0; which < 3; ++which) {
        V axis[3], hessian_axis[3];
        crystal_axis(context, cells.get(OLD_GRAIN), which, axis);
        hessian_times(d, axis, hessian_axis);
        const V m = dot(axis, normal), square = m * m;
        cubic += square * square;
        torque += square * (dot(axis, hessian_axis) - real(2) * m * dot(axis, hessian_normal) + square * psi_nn);
    }
    // A tip of about a cell would otherwise be sharpened further by the stencil's own error, and race along the grid.
    // With the principal curvatures, k1^2 + k2^2 - k1 k2 is the same for a disc and a sphere.
    V sharpness = curvature * curvature;
    if (!FIRST_AXIS) {
        const V squares = dot(d.second, d.second) + real(2) * (dot(d.mixed, d.mixed) - dot(hessian_normal, hessian_normal));
        sharpness = real(1.5) * (squares + psi_nn * psi_nn) * (inverse * inverse) - real(0.5) * sharpness;
    }
    const V e = context.c.anisotropy / (real(1) + real(2) * sharpness * sharpness);
    cells.set(WEIGHTED_CURVATURE, curvature - e * ((real(3) + real(12) * cubic) * curvature + real(48) * inverse * torque));
    cells.set(CURVATURE, curvature), cells.set(PSI_NN, psi_nn), cells.set(CUBIC, cubic);
}

template <class V, class Cells>
INLINE void move_front(const Context& context, Cells& cells) {
    const Coefficients& c = context.c;
    V normal[3], u_gradient[3], kink = splat<V>(0);
    get_vector(cells, NORMAL, normal), get_vector(cells, RISE, u_gradient);
    const V psi = cells.get(PSI), gradient_norm = cells.get(GRADIENT_NORM), inverse = cells.get(INVERSE_SLOPE);
    const V distance = psi * inverse, rise = dot(normal, u_gradient);
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a)
        kink += magnitude(normal[a]) * smaller(magnitude(normal[a]), magnitude(distance));

    const V concentration_ratio = ALLOY ? larger(splat<V>(c.least_concentration_ratio), concentration_ratio_of(c, cells.get(OLD_U))) : splat<V>(1);
    const V inverse_diffusivity = c.inverse_diffusivity * concentration_ratio;
    V sensed = cells.get(SMOOTHED) - distance * (real(0.5) * rise + real(0.12) * inverse_diffusivity * cells.get(OLD_SPEED));
#if GPUPF_ALLOY
    const V along_x = context.x_axis == 0 ? normal[0] : context.x_axis == 1 ? normal[1] : normal[2];
    sensed -= distance * context.parameters.theta_slope * along_x;
#endif

    // The drag is the temperature that a front of unit speed adds to the sensed one, so it cancels from the result.
    const V lag = magnitude(distance) * (real(0.5) - real(0.25) * kink) + real(0.3) * delta_function(normal, distance);
    const V shape =
        real(1) - real(0.236) * clamp(cells.get(CURVATURE), real(0.5)) - real(0.34) * clamp(rise / concentration_ratio, real(0.5));
    const V kinetics = c.kinetics * (1 + 3 * c.kinetic_anisotropy - 4 * c.kinetic_anisotropy * cells.get(CUBIC));
    const V drag = kinetics + inverse_diffusivity * larger(splat<V>(real(0.1)), lag) * shape;
    const V speed = -(sensed + c.capillary_length * cells.get(WEIGHTED_CURVATURE)) / drag;

    // This keeps psi a distance, and vanishes when it is one.
    const V at_rest = real(0.8) * c.capillary_length / (c.kinetics + real(0.35) * inverse_diffusivity);
    const V stiffness =
        smaller(splat<V>(context.parameters.largest_reinitialization), at_rest + real(5.2) * magnitude(cells.get(OLD_SPEED)));
    const V reinitialization = cells.get(PSI_NN) - real(2) * clamp(real(2) * psi, 1) * (gradient_norm - real(1));
    const V slope = larger(splat<V>(real(0.5)), gradient_norm);
    const V change = clamp(context.parameters.step_fraction * (slope * speed + stiffness * reinitialization), LONGEST_MOVE);

    const V side = side_of(psi), moved = side * larger(cells.get(FLOOR), side * (psi + change));
    cells.set(RESULTS + LEVEL_SET, moved);
    cells.set(RESULTS + SPEED, magnitude(moved) > INNER_BAND ? splat<V>(0) : change * inverse * (1 / context.parameters.step_fraction));
}

template <class V, class Cells>
INLINE void release_heat(const Coefficients& c, Cells& cells) {
    V normal[3];
    get_vector(cells, NORMAL, normal);
    // A cell that leaves the inner band is pure, however steep its level set.
    const V psi = cells.get(RESULTS + LEVEL_SET);
    V solid_fraction = solid_fraction_at(normal, magnitude(psi) > INNER_BAND ? psi : psi * cells.get(INVERSE_SLOPE));
    if (ALLOY) solid_fraction = magnitude(psi) > INNER_BAND ? solid_fraction : smaller(solid_fraction, cells.get(MOST_SOLID_FRACTION));
    cells.set(RESULTS + SOLID_FRACTION, solid_fraction);
    const V frozen = solid_fraction - cells.get(OLD_SOLID_FRACTION), u = cells.get(OLD_U);
    // An alloy's DIFFUSED is what has flowed in.
    if (ALLOY)
        cells.set(RESULTS + DIFFUSING, u + (cells.get(DIFFUSED) + frozen * concentration_ratio_of(c, u)) / capacity_of(c, solid_fraction));
    else cells.set(RESULTS + DIFFUSING, cells.get(DIFFUSED) + frozen);
}

constexpr int STAGES = 4;

template <int STAGE, class V, class Cells>
INLINE void run_stage(const Context& context, Cells& cells) {
    if (STAGE == 0) find_normal<V>(cells);
    if (STAGE == 1) find_curvature<V>(context, cells);
    if (STAGE == 2) move_front<V>(context, cells);
    if (STAGE == 3) release_heat<V>(context.c, cells);
}

// ---- Measurements ----

template <class V>
struct BulkTerms {
    Coefficients c;

    MEMBER explicit BulkTerms(const Coefficients& c) : c(c) {}

    template <class Slot>
    MEMBER Bulk<V> operator()(const Point<V, Slot>& point) const {
        // A level set that is not finite must show, and H hides it.
        const V solid_fraction = point.value(SOLID_FRACTION);
        const V content = ALLOY ? concentration_ratio_of(c, point.value(DIFFUSING)) * capacity_of(c, solid_fraction) : solid_fraction;
        return {solid_fraction + real(0) * point.value(LEVEL_SET), content};
    }
};

constexpr int KEPT = 1;

template <class V, class Slot>
INLINE Profile<V> profile_terms(const Context& context, const Point<V, Slot>& point, const Faces<V>& psi, V (&kept)[KEPT]) {
    V normal[3], cubic = splat<V>(0);
    const V gradient_norm = normal_of(derivatives_of(Neighbourhood<V, Slot>{point, LEVEL_SET}).slope, normal);
    UNROLL for (int which = 0; which < 3; ++which) {
        V axis[3];
        crystal_axis(context, point.value(GRAINS ? GRAIN : LEVEL_SET), which, axis);
        const V m = dot(axis, normal);
        cubic += m * m * (m * m);
    }
    kept[0] = splat<V>(0);
    const V area = delta_function(normal, psi.centre / larger(splat<V>(real(0.5)), gradient_norm));
    return {area * (1 - 3 * context.c.anisotropy + 4 * context.c.anisotropy * cubic), magnitude(gradient_norm - real(1))};
}

template <class V, class Cells>
INLINE V further_energy(const Context&, const Cells&) {
    return splat<V>(0);
}

template <class V, class Cells>
INLINE V further_content(const Context&, const BulkTerms<V>&, const Cells&) {
    return splat<V>(0);
}
