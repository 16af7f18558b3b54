// What the loops derive from a model's header, which comes before this one.
#pragma once
#include "molten.h"
#include "open_walls.h"

// With the temperature of a furnace in which nothing freezes.
INLINE Context bare_context_of(const Grid& grid, const Coefficients& c, const StepParameters* of_components,
                               const real* table, long long shifts) {
    return {c, of_components[0], of_components, table, shifts, grid.x_axis};
}

// A step's context, with the temperature that the global update has left.
INLINE Context context_of(const Grid& grid, const Coefficients& c, const StepParameters* of_components, const real* table,
                          long long shifts) {
    Context context = bare_context_of(grid, c, of_components, table, shifts);
    take_in_temperature(context, grid);
    return context;
}

INLINE const StepParameters& parameters_of(const Context& context, int component) {
    return has_components(DIFFUSING) ? context.of_components[component] : context.parameters;
}

// The diffusion pass sees one component of U at a time, as if it were the only one.
template <class Buffer>
INLINE Buffer at_component(const Grid& grid, Buffer fields, int component) {
    UNROLL for (int field = 0; field < FIELDS; ++field)
        if (is_bulk(field) && has_components(field)) fields.field[field] += component * grid.pitch;
    return fields;
}

template <class V>
INLINE void fill_with_fresh_melt(const Context& context, int component, V (&values)[FIELDS]) {
    const real fresh[FIELDS] = FRESH_VALUES(parameters_of(context, component));
    UNROLL for (int field = 0; field < FIELDS; ++field) values[field] = splat<V>(fresh[field]);
    values[LEVEL_SET] = splat<V>(-context.c.level_set_limit);
    derive(values);
}

// The loops that walk along a line keep these from one point to the next instead.
template <class V, class Slot>
INLINE LayerSums<V> layer_sums_of(const Context& context, const Point<V, Slot>& point) {
    return {{layer_sum(context, point, -1), layer_sum(context, point, 0), layer_sum(context, point, 1)},
            sum_within_layer(context, point)};
}

// The diffusion pass for one point on its own.
template <class V, class Slot>
INLINE void diffuse_point(const Context& context, const Point<V, Slot>& point, V (&values)[FIELDS]) {
    if (diffusivity_varies(context)) diffuse_unevenly(context, point, values);
    else diffuse_point(context, point, layer_sums_of(context, point), values);
}

// Calls visit(field) for each field that the diffusion pass writes.
template <class Visit>
INLINE void for_each_bulk_field(Visit visit) {
    UNROLL for (int field = 0; field < FIELDS; ++field)
        if (is_bulk(field)) visit(field);
}

INLINE bool has_noise(const Context& context) { return HAS_NOISE && noise_of(context.parameters).amplitude != 0; }

// Where a point's cells lie for the noise. `row` takes the number of a key.
template <class V>
struct NoisyCells {
    const Context& context;
    const Point<V, offset>& point;

    MEMBER NoisyRow row(unsigned key) const {
        const Noise noise = noise_of(context.parameters);
        return {point.grid, key ? noise.keys[1] : noise.keys[0], context.shifts, point.cell};
    }

    MEMBER auto columns() const {
        return along(point.grid, 2, words_of(lane_numbers<V>()) + unsigned(point.cell.index[2]), context.shifts);
    }
};

// The noise that a point's cells get through the faces for which is_open(axis, sign) holds, and none to the eutectic.
template <class V, class Cells, class IsOpen>
INLINE V random_inflow_through(const Context& context, const Point<V, offset>& point, const Cells& cells, IsOpen is_open) {
    const Noise noise = noise_of(context.parameters);
    const auto columns = cells.columns();
    const Molten<V> molten(context, point);
    const auto open_bits = [&](int axis, int side) INLINE_LAMBDA {
        return words_where<V>(is_open(axis, side - 1) & (molten.face(axis, side - 1) > real(0)));
    };
    Words<V> first = {}, second = {};
    NO_UNROLL for (unsigned key = 0; key <= (noise.substep == LAST_SUBSTEP); ++key) {
        second = flux_bits(cells.row(key), columns, IS_FLAT, open_bits);
        first = key ? first : second;
    }
    const V inflow = random_inflow<V>(noise.substep, first, second);
    return !IMPOSED_TEMPERATURE ? inflow : is_molten(context, point) ? inflow : splat<V>(0);
}

// For any cell.
template <class V, class Cells>
INLINE V random_inflow_at(const Context& context, const Point<V, offset>& point, const Cells& cells) {
    return random_inflow_through(context, point, cells, [&](int axis, int sign) INLINE_LAMBDA {
        if (!DIFFUSES_BY_PHASE) return splat<V>(0) == real(0);
        return is_noisy(point.value(LEVEL_SET), load<V>(point.at(LEVEL_SET) + point.neighbours.to[axis][1 + sign])) != 0;
    });
}

template <class V>
INLINE V random_inflow_at(const Context& context, const Point<V, offset>& point) {
    return random_inflow_at(context, point, NoisyCells<V>{context, point});
}

// The same for cells in the bulk, from their `inflow` through all faces. It reads no neighbour's level set.
template <bool MAY_HAVE_FROZEN, class V>
INLINE V without_frozen_faces(const Context& context, const Point<V, offset>& point, V inflow) {
    if (!MAY_HAVE_FROZEN || !may_have_frozen(context) || !any_lane(is_in_bulk_melt(point.value(LEVEL_SET)))) return inflow;
    const auto takes_noise = is_in_bulk_melt(level_set_if_molten(context, point, point.value(LEVEL_SET)));
    if (any_lane(takes_noise) && Molten<V>(context, point).is_at_eutectic)
        inflow = random_inflow_through(context, point, NoisyCells<V>{context, point},
                                       [](int, int) INLINE_LAMBDA { return splat<V>(0) == real(0); });
    return takes_noise ? inflow : splat<V>(0);
}

// The cells whose noise the diffusion pass leaves to the band pass.
template <class V>
INLINE auto has_noise_in_band(const Faces<V>& level_set) {
    V lowest = level_set.centre;
    UNROLL for (int axis = IS_FLAT; axis < 3; ++axis) lowest = smaller(lowest, smaller(level_set.below[axis], level_set.above[axis]));
    return is_noisy(level_set.centre, lowest) & !is_in_bulk_melt(level_set.centre);
}

// Adds it to each component in the melt. `next` has been through the diffusion pass.
template <class V, class Buffer>
INLINE void add_noise_at(const Grid& grid, const Context& context, const Buffer& next, offset slot, V inflow) {
    const int components = melt_components(context);
    NO_UNROLL for (int component = 0; component < components; ++component, slot += grid.pitch) {
        V values[FIELDS];
        for_each_bulk_field([&](int field) INLINE_LAMBDA { values[field] = load<V>(next.field[field] + slot); });
        take_in_noise(parameters_of(context, component), noise_of(context.parameters).amplitude * inflow, values);
        for_each_bulk_field([&](int field) INLINE_LAMBDA { store(next.field[field] + slot, values[field]); });
    }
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
