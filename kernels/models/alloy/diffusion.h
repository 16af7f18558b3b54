// An alloy's diffusion pass, beyond the inner band. U's components are the melt's concentration of each solute, and then
// the solid's of those that diffuse there.
#pragma once
#include "../quantitative.h"
#include "eutectic.h"
#include "temperature.h"

// ---- The stores ----

// b, for this diffusivity. The host works it out wherever that is constant.
template <class V>
INLINE V release_at(const StepParameters& parameters, V diffusion) {
    const V beyond_plain = positive_part(parameters.chosen_fraction * real(1 / 0.3) * diffusion - real(1));
    return real(2) / (real(4) + (3 * parameters.chosen_fraction / parameters.step_fraction) * beyond_plain);
}

// Returns the next concentration, which takes up what has `passed`, but stays positive. The store gets all that it has
// not really taken of the `inflow`, so neither that nor rounding loses anything.
template <class V>
INLINE V through_store(V concentration, V inflow, V passed, V& store) {
    const V next = positive_part(concentration + passed);
    store += inflow - (next - concentration);
    return next;
}

// ---- Arrhenius's law ----

// The root of a solid's diffusivity, over that at the liquidus.
template <class V>
INLINE V arrhenius_root(const Coefficients& c, real activation, V theta) {
    const V relative = larger(splat<V>(real(0.01)), c.relative_kelvin + c.relative_kelvin_per_theta * theta);
    return exponential(larger(splat<V>(-30), smaller(splat<V>(1), real(0.5) * activation * (real(1) - real(1) / relative))));
}

// Reads as a field with the solid's diffusivity on each link. Both ends of a link find the same, which conserves: it is
// the geometric mean of those ends on an axis, and of the two other corners on a diagonal.
template <class V>
class SolidDiffusivity {
    real at_liquidus;
    V own, beside[3][2];

public:
    template <class Slot>
    MEMBER SolidDiffusivity(const Context& context, const Point<V, Slot>& point, const StepParameters& solid)
        : at_liquidus(solid.diffusion), own(splat<V>(1)) {
        if (solid.activation != 0) own = arrhenius_root(context.c, solid.activation, theta_at(context, point));
        UNROLL for (int n = 2 * FIRST_AXIS; n < 6; ++n) beside[n / 2][n % 2] = own;
        if (solid.activation == 0 || is_isothermal(context)) return;
        UNROLL for (int n = 2 * FIRST_AXIS; n < 6; ++n) {
            Cell away = {};
            away.index[n / 2] = n % 2 * 2 - 1;
            if (THERMAL_FIELD || n / 2 == context.x_axis)
                beside[n / 2][n % 2] = arrhenius_root(context.c, solid.activation, theta_at(context, point, away));
        }
    }

    MEMBER V centre() const { return at_liquidus * (own * own); }
    MEMBER V face(int a, int sign) const { return at_liquidus * (own * beside[a][sign > 0]); }
    MEMBER V edge(int a, int sign_a, int b, int sign_b) const { return at_liquidus * (beside[a][sign_a > 0] * beside[b][sign_b > 0]); }
};

// ---- The pass ----

constexpr bool DIFFUSES_BY_PHASE = true;

INLINE bool is_in_solid(const Context& context) { return context.component >= context.c.solutes; }
INLINE bool diffusivity_varies(const Context& context) { return context.parameters.activation != 0 && !is_isothermal(context); }
INLINE int melt_components(const Context& context) { return context.c.solutes; }
INLINE bool stops_below_eutectic(const Context& context) { return !context.c.solid_diffuses; }

// A solid that follows Arrhenius's law diffuses otherwise at each temperature.
INLINE bool steps_are_alike(const StepParameters& a, const StepParameters& b) {
    return a.step_fraction == b.step_fraction && a.release == b.release && a.activation == 0 && eutectic_is_still(a, b);
}

INLINE void enter_component(Context& context, int component) {
    const real theta = context.parameters.theta;
    StepParameters& own = context.parameters = context.of_components[component];
    context.component = component, own.theta = theta;
    if (!is_in_solid(context)) return;
    // The solid goes on diffusing below the eutectic.
    context.first_molten = -FAR, context.may_have_frozen = false;
    if (own.activation == 0 || diffusivity_varies(context)) return;
    const real root = arrhenius_root(context.c, own.activation, theta);
    own.diffusion *= root * root, own.release = release_at(own, own.diffusion);
}

template <class V, class Slot, class Mask, class Release>
INLINE void take_in(const Point<V, Slot>& point, Mask diffuses, V inflow, Release release, V (&values)[FIELDS]) {
    values[STORE] = point.value(STORE);
    const V passed = diffuses ? release * (real(2) * inflow + values[STORE]) : splat<V>(0);
    values[DIFFUSING] = through_store(point.value(DIFFUSING), diffuses ? inflow : splat<V>(0), passed, values[STORE]);
}

template <class V, class Slot>
INLINE void diffuse_point(const Context& context, const Point<V, Slot>& point, const LayerSums<V>& sums, V (&values)[FIELDS]) {
    const StepParameters& own = context.parameters;
    V laplacian, level_set = point.value(LEVEL_SET);
    // Near the eutectic most melt lies in thin films, which this pass leaves alone.
    const bool asks = may_have_frozen(context) && (!WALKS_ALONG_ROWS || any_lane(level_set < -INNER_BAND));
    with_diffusing_field(own, point, 0, [&](const auto& u) INLINE_LAMBDA {
        laplacian = u.stretched_laplacian(context, sums);
        if (!asks) return;
        laplacian = without_frozen_links(context, point, u, laplacian), level_set = level_set_if_molten(context, point, level_set);
    });
    const auto diffuses = real(is_in_solid(context) ? 1 : -1) * level_set > INNER_BAND;
    take_in(point, diffuses, own.step_fraction * own.diffusion * laplacian, own.release, values);
}

// For a solid in a gradient.
template <class V, class Slot>
INLINE void diffuse_unevenly(const Context& context, const Point<V, Slot>& point, V (&values)[FIELDS]) {
    const auto diffuses = point.value(LEVEL_SET) > INNER_BAND;
    values[DIFFUSING] = point.value(DIFFUSING), values[STORE] = point.value(STORE);
    if (!any_lane(diffuses)) return;
    const Neighbourhood<V, Slot> solid = {point, DIFFUSING};
    const SolidDiffusivity<V> diffusivity(context, point, context.parameters);
    V inflow = splat<V>(0);
    for_each_neighbour([&](auto pick) INLINE_LAMBDA { inflow += pick(diffusivity) * (pick(solid) - solid.centre()); },
                       [&](real scale) INLINE_LAMBDA { inflow *= scale; });
    take_in(point, diffuses, context.parameters.step_fraction * inflow, release_at(context.parameters, diffusivity.centre()), values);
}

// ---- Noise ----

template <class V>
INLINE auto is_in_bulk_melt(V level_set) {
    return level_set < -INNER_BAND;
}

// Whether noise crosses the face between two cells. It crosses all of a cell in the bulk, which so need not ask.
template <class V>
INLINE auto is_noisy(V level_set, V other) {
    return (larger(level_set, other) < real(-1.5)) | is_in_bulk_melt(smaller(level_set, other));
}

// The Laplacian that would bring a cell in the bulk as much as a unit of the random inflow does.
INLINE real noise_as_laplacian(const StepParameters& own) {
    return own.noise_amplitude * own.noise_scale / larger(real(1e-30), own.step_fraction * own.diffusion);
}

template <class V>
INLINE void take_in_noise(const StepParameters& own, V noise, V (&values)[FIELDS]) {
    const V inflow = own.noise_scale * noise;
    values[DIFFUSING] = through_store(values[DIFFUSING], inflow, 2 * own.release * inflow, values[STORE]);
}
