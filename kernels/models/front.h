// The geometry of a front in the quantitative model. Its level set is psi, the signed distance to the front in cells.
#pragma once
#include "../links.h"
#include "../molten.h"
#include "../noise.h"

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

// Calls use(around) for a component of U. Most cells touch no wall, and get code that does not ask.
template <class V, class Slot, class Use>
INLINE void with_diffusing_field(const StepParameters& parameters, const Point<V, Slot>& point, int component, Use use) {
    if (point.walls) use(Neighbourhood<V, Slot, true>{point, DIFFUSING, &parameters, component});
    else use(Neighbourhood<V, Slot, false>{point, DIFFUSING, nullptr, component});
}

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

// The table holds each grain's three crystal axes.
template <class V>
INLINE void find_crystal_axes(const Context& context, V grain, V (&axes)[3][3]) {
    UNROLL for (int n = 0; n < 9; ++n) { axes[n / 3][n % 3] = splat<V>(n % 3 < FIRST_AXIS || HAS_GRAIN ? 0 : context.table[n]); }
    if (!HAS_GRAIN) return;
    for_each_value(grain, [&](real number, auto has_it) INLINE_LAMBDA {
        UNROLL for (int n = 0; n < 9; ++n) {
            V& part = axes[n / 3][n % 3];
            if (n % 3 >= FIRST_AXIS) part = has_it ? splat<V>(context.table[9 * int(number) + n]) : part;
        }
    });
}

// The mean of the values at the face neighbours that lie nearer the front, less the cell's own. `weight` says how much
// nearer one is, from its level set.
template <class V>
struct Extension {
    V weights[3][2];

    template <class Slot, class Weight>
    MEMBER Extension(const Neighbourhood<V, Slot>& psi, Weight weight) {
        V total = splat<V>(0);
        UNROLL for (int n = 2 * FIRST_AXIS; n < 6; ++n) total += weights[n / 2][n % 2] = weight(psi.face(n / 2, n % 2 * 2 - 1));
        const V inverse = real(1) / larger(splat<V>(real(0.25)), total);
        UNROLL for (int n = 2 * FIRST_AXIS; n < 6; ++n) weights[n / 2][n % 2] *= inverse;
    }

    template <class Field>
    MEMBER V change_of(const Field& field) const {
        V change = splat<V>(0);
        UNROLL for (int n = 2 * FIRST_AXIS; n < 6; ++n)
            change += weights[n / 2][n % 2] * (field.face(n / 2, n % 2 * 2 - 1) - field.centre());
        return change;
    }
};
