// The solutes of the inner band's cells, once the front has moved. docs/theory/alloys.md has the equations, and numbers the rules.
#pragma once
#include "diffusion.h"
#include "phase_diagram.h"
#include "trapping.h"

constexpr real LONGEST_LINK = real(1.42);
// With less than this, a cell's solid is that which would freeze. It then does not hinge on the rounding of H.
constexpr real LEAST_SOLID = real(1e-3);
// A flat grid has no links across it. They would lead from a cell to itself, and count towards its G all the same.
constexpr real OWN_LINKS = real(FIRST_AXIS ? 2.0 / 3 : 0);

// What the links of a cell's melt have in common for all solutes.
template <class V>
struct MeltLinks {
    V open[NEIGHBOURS];     // q
    V current[NEIGHBOURS];  // the anti-trapping current, for each unit of the jump across the front
    V openness;             // G

    template <class Slot>
    MEMBER MeltLinks(const Context& context, const Point<V, Slot>& point) {
        const Neighbourhood<V, Slot> psi = {point, LEVEL_SET}, speed = {point, SPEED};
        const V half_open = real(0.5) - real(1.0 / 3) * psi.centre(), depth = positive_part(-psi.centre());
        const auto open_part = [&](V other) INLINE_LAMBDA { return smaller(splat<V>(1), positive_part(half_open - real(1.0 / 3) * other)); };
        const V half_speed = real(0.5) * speed.centre(), least_fall = smaller(splat<V>(0), psi.centre() - LONGEST_LINK);
        const auto mean_speed = [&](auto pick) INLINE_LAMBDA { return half_speed + real(0.5) * pick(speed); };
        const auto own_links = [&]() INLINE_LAMBDA { return FIRST_AXIS ? OWN_LINKS * open_part(psi.centre()) : splat<V>(0); };
        openness = own_links() + sum_over_links<V>([&](int link, auto pick) INLINE_LAMBDA {
            // A link closes as it enters the solid. One to an outer cell is as the diffusion pass sees it from there.
            const V other = pick(psi), inner = other > INNER_BAND ? splat<V>(0) : open_part(other);
            const V own = other < -INNER_BAND ? splat<V>(1) : inner;
            // The current returns the solute that a closed part would trap. Beside a film or a neck the level set is too
            // steep, and would put more melt on a link than it has room for. That would drain the deeper cell.
            const V melt = larger(least_fall, smaller(positive_part(LONGEST_LINK - other), depth + smaller(splat<V>(0), other)));
            current[link] = (mean_speed(pick) - own * mean_speed(pick)) * melt;
            return open[link] = own;
        });
        keep_in_memory(open), keep_in_memory(current);
        if (traps(context.c))
            for_each_link([&](int link, auto pick) INLINE_LAMBDA { current[link] *= rejected_part(context.c, mean_speed(pick)); });
        if (const Molten<V> molten(context, point); molten.is_at_eutectic)
            openness = own_links() + sum_over_links<V>([&](int link, auto pick) INLINE_LAMBDA {
                current[link] *= pick(molten);
                return open[link] *= pick(molten);
            });
        keep_in_memory(open), keep_in_memory(current);
    }

    // In a whole step.
    template <class Melt>
    MEMBER V inflow(const Melt& melt, real diffusion, real rejected) const {
        const V own = melt.centre();
        V conducted = splat<V>(0), carried = conducted;
        int link = 0;
        for_each_neighbour(
            [&](auto pick) INLINE_LAMBDA {
                const V other = pick(melt);
                conducted += open[link] * (other - own), carried += current[link] * (other + own), ++link;
            },
            [&](real scale) INLINE_LAMBDA { conducted *= scale, carried *= scale; });
        return diffusion * conducted + real(0.5) * rejected * carried;
    }
};

// Rule 2: the links of a cell's solid, for one solute.
template <class V>
struct SolidLinks {
    V diffusion, inflow;    // D_s, and I in a whole step
    V to_solid, to_front;   // G_s and G_f

    template <class Slot>
    MEMBER SolidLinks(const Context& context, const Point<V, Slot>& point, int component) {
        const Neighbourhood<V, Slot> psi = {point, LEVEL_SET}, solid = {point, DIFFUSING, nullptr, component};
        const SolidDiffusivity<V> diffusivity(context, point, context.of_components[component]);
        const auto is_inside = psi.centre() > real(0);
        const V least = is_inside ? splat<V>(0) : splat<V>(INNER_BAND);
        const V inverse_depth = is_inside ? real(1) / larger(splat<V>(real(1e-12)), psi.centre()) : splat<V>(0);
        diffusion = diffusivity.centre(), inflow = to_solid = to_front = splat<V>(0);
        for_each_neighbour(
            [&](auto pick) INLINE_LAMBDA {
                const auto is_solid = pick(psi) > least;
                inflow = is_solid ? inflow + pick(diffusivity) * (pick(solid) - solid.centre()) : inflow;
                to_solid = is_solid ? to_solid + real(1) : to_solid;
                to_front = is_solid ? to_front : to_front + smaller(splat<V>(2), (psi.centre() - pick(psi)) * inverse_depth);
            },
            [&](real scale) INLINE_LAMBDA { inflow *= scale, to_solid *= scale, to_front *= scale; });
        to_solid += OWN_LINKS;
    }
};

// What the front has done in a cell.
template <class V>
struct Freezing {
    V solid_fraction;  // the new H
    V distance;        // d
    V rejected;        // 1 unless the front traps
};

template <class V, class Slot, class Next>
INLINE void step_solutes(const Context& context, const Point<V, Slot>& point, const Freezing<V>& front, const Next& next) {
    const Neighbourhood<V, Slot> psi = {point, LEVEL_SET};
    Tangent<V, Slot> diagram(context, point);
    const MeltLinks<V> links(context, point);
    Extension<V> towards_front(
        psi, [&](V other) INLINE_LAMBDA { return other > real(0) ? positive_part(psi.centre() - other) : splat<V>(0); });
    const real duration = context.parameters.step_fraction;
    const auto is_inside = psi.centre() > real(0), is_liquid = is_molten(context, point);
    // Masks are joined by selections, since gcc takes the widest apart lane by lane to combine them.
    const auto is_closed = (is_liquid ? (links.openness > real(0) ? splat<V>(0) : psi.centre()) : splat<V>(0)) > real(0);
    const V before = point.value(SOLID_FRACTION), after = front.solid_fraction, frozen = after - before;
    const V inverse_solid = real(1) / larger(splat<V>(LEAST_SOLID), after);
    const V new_part = (positive_part(frozen) + positive_part(LEAST_SOLID - after)) * inverse_solid;
    const V tie = is_inside ? positive_part(real(1) - real(1 / 0.6) * links.openness) : splat<V>(0);
    const V travel = positive_part(-front.distance) * point.value(SPEED) * front.rejected;
    // A cell on the melt's side has the melt of a little way ahead of the front.
    const auto melt_on_front = [&](int n) INLINE_LAMBDA {
        const Solute& solute = solute_of(point.grid, context, n);
        return point.value(DIFFUSING, n) * (real(1) + solute.rejected * clamp(travel * solute.inverse_diffusivity, real(0.5)));
    };

    NO_UNROLL for (int n = 0; n < context.c.solutes; ++n) {
        const Solute& solute = solute_of(point.grid, context, n);
        const StepParameters& own = context.of_components[n];
        const int component = int(solute.solid_component);
        const bool solid_diffuses = context.c.solid_diffuses && solute.solid_diffuses;
        V inflow, extension;
        with_diffusing_field(own, point, n, [&](const auto& melt) INLINE_LAMBDA {
            inflow = is_liquid ? duration * links.inflow(melt, own.diffusion, solute.rejected) : splat<V>(0);
            extension = towards_front.change_of(melt);
        });
        // It has had the step's noise by now.
        const V melt = point.diffused(n);
        inflow += before * (melt - point.value(DIFFUSING, n));

        // Rule 1.
        V freezing = diagram.solid(n, melt_on_front);
        if (traps(context.c)) freezing += (real(1) - front.rejected) * (melt_on_front(n) - freezing);
        const V old_solid = solid_diffuses ? point.value(DIFFUSING, component) : point.value(FROZEN_SOLID, component);
        V solid = old_solid + new_part * (freezing - old_solid), openness = links.openness;

        if (solid_diffuses) {
            // Rules 2, 3 and 5. Eutectic takes no part.
            SolidLinks<V> solid_links(context, point, component);
            const V spread = duration * solid_links.diffusion, to_front = is_liquid ? solid_links.to_front : splat<V>(0);
            const V from_melt = spread * to_front * (freezing - old_solid), gain = duration * solid_links.inflow + from_melt;
            const V store = point.value(STORE, component);
            const V evened = is_liquid ? smaller(splat<V>(real(0.5)), real(4) * spread) * (freezing - solid) : splat<V>(0);
            solid += is_inside ? splat<V>(0) : evened;
            const V capacity = larger(after, real(0.25) * solid_links.to_solid + real(0.5) * to_front);
            const V passed = release_at(own, solid_links.diffusion) * (real(2) * gain + store) / capacity;
            const V diffused = is_inside ? positive_part(solid + passed) : solid;
            next.set(STORE, component, is_inside ? store + (gain - after * (diffused - solid)) : splat<V>(0));
            inflow += (is_inside ? -from_melt : gain + store) - after * (solid - old_solid);
            openness += real(2) * to_front * positive_part(diagram.partition(n)) * solid_links.diffusion * solute.inverse_diffusivity;
            solid = diffused;
        } else inflow -= after * (solid - old_solid);

        // Rules 4, 6 and 7.
        inflow += frozen * (melt - old_solid);
        V store = point.value(STORE, n);
        const V capacity = larger(real(1) - real(0.75) * after, real(0.25) * openness);
        const V change = own.release / capacity * (real(2) * inflow + store) + tie * extension;
        const V next_melt = is_liquid ? positive_part(melt + (is_closed ? extension : change)) : melt;
        store += inflow - (real(1) - after) * (next_melt - melt);

        // Rule 8.
        const V handed = larger(smaller(splat<V>(0), solute.least_solid - solid), store * inverse_solid);
        const V next_solid = is_closed ? solid + handed : solid;
        next.set(DIFFUSING, n, next_melt), next.set(STORE, n, store - after * (next_solid - solid));
        if (solid_diffuses) next.set(DIFFUSING, component, next_solid);
        else next.set(FROZEN_SOLID, component, next_solid);
    }
}
