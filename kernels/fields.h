// What the loops derive from a model's header, which comes before this one.
#pragma once
#include "open_walls.h"

template <class V>
INLINE void fill_with_fresh_melt(const Context& context, V (&values)[FIELDS]) {
    const real fresh[FIELDS] = FRESH_VALUES(context.parameters);
    UNROLL for (int field = 0; field < FIELDS; ++field) values[field] = splat<V>(fresh[field]);
    values[LEVEL_SET] = splat<V>(-context.c.level_set_limit);
    derive(values);
}

// The diffusion pass for one point on its own. The loops that walk along a line keep its layers' sums instead.
template <class V, class Slot>
INLINE void diffuse_point(const Context& context, const Point<V, Slot>& point, V (&values)[FIELDS]) {
    const V sums[] = {layer_sum(context, point, -1), layer_sum(context, point, 0), layer_sum(context, point, 1)};
    diffuse_point(context, point, sums, values);
}

// Calls visit(field) for each field that the diffusion pass writes.
template <class Visit>
INLINE void for_each_bulk_field(Visit visit) {
    UNROLL for (int field = 0; field < FIELDS; ++field)
        if (is_bulk(field)) visit(field);
}

// A model that keeps no speeds has no adaptive step.
#if !GPUPF_LONG_STEPS
template <class V, class Slot>
INLINE V front_speed(const Point<V, Slot>&) {
    return splat<V>(0);
}
#endif

INLINE bool has_noise(const Context& context) { return HAS_NOISE && noise_of(context.parameters).amplitude != 0; }

// The net inflows of COUNT points that follow one another in a row, from the one at `cell` on.
// level_set(n, axis, side) is that of point n's neighbour, with a side as in a Neighbours.
template <class V, int COUNT, class LevelSet>
INLINE void find_random_inflows(const Grid& grid, const Context& context, Cell cell, LevelSet level_set, V (&inflows)[COUNT]) {
    const Noise noise = noise_of(context.parameters);
    Words<V> first[COUNT] = {}, second[COUNT] = {};
    const auto draw = [&](unsigned key) INLINE_LAMBDA {
        const NoisyRow row(grid, key, context.shifts, cell);
        UNROLL for (int n = 0; n < COUNT; ++n) {
            const auto column = along(grid, 2, words_of(lane_numbers<V>()) + unsigned(cell.index[2] + n), context.shifts);
            second[n] = flux_bits(row, column, IS_FLAT, [&](int axis, int side) INLINE_LAMBDA {
                return NOISE_IS_GATED ? words_where<V>(is_noisy(level_set(n, 2, 1), level_set(n, axis, side))) : ~Words<V>{};
            });
        }
    };
    NO_UNROLL for (unsigned substep = 0; substep <= (noise.substep == LAST_SUBSTEP); ++substep) {
        draw(substep ? noise.keys[1] : noise.keys[0]);
        UNROLL for (int n = 0; n < COUNT; ++n) first[n] = substep ? first[n] : second[n];
    }
    UNROLL for (int n = 0; n < COUNT; ++n) inflows[n] = random_inflow<V>(noise.substep, first[n], second[n]);
}

template <class V>
INLINE V random_inflow_at(const Context& context, const Point<V, offset>& point, Cell cell) {
    V inflow[1];
    const auto level_set = [&](int, int axis, int side) INLINE_LAMBDA { return load<V>(point.at(LEVEL_SET) + point.neighbours.to[axis][side]); };
    find_random_inflows(point.grid, context, cell, level_set, inflow);
    return inflow[0];
}

// Columns that the compiler keeps in registers.
template <class V, int COUNT>
struct Registers {
    V values[COUNT] = {};

    MEMBER V get(int column) const { return values[column]; }
    MEMBER void set(int column, V value) { values[column] = value; }
};

// Calls each(Number<0>()) and so on, up to COUNT.
template <int VALUE>
struct Number {
    static constexpr int value = VALUE;
};

template <int COUNT, int FIRST = 0, class Each>
INLINE void for_each_number(Each each) {
    if constexpr (FIRST < COUNT) {
        each(Number<FIRST>());
        for_each_number<COUNT, FIRST + 1>(each);
    }
}
