// What all models, and the loops that run them, ask of a cell and its face neighbours.
//
// V is a scalar on the GPU and a SIMD vector on the CPU, so nothing written in it branches on a value.
#pragma once
#include "grid.h"

// The cells that a model is working on. `Slot` says where they lie in a field.
template <class V, class Slot>
struct Point {
    const Grid& grid;
    const real* const* fields;
    const real* next_u;  // holds U* by the time that the band is stepped
    Slot slot;
    Neighbours neighbours;
    unsigned walls;                // as from walls_of
    V x;                           // the cells' index along x
    Cell cell;                     // the first of them
    Cell second_cell;              // the first of a second tile, where a vector holds two

    MEMBER auto at(int field, int component = 0) const { return fields[field] + component * grid.pitch + slot; }
    MEMBER V value(int field, int component = 0) const { return load<V>(at(field, component)); }
    MEMBER V diffused(int component = 0) const { return load<V>(next_u + component * grid.pitch + slot); }
};

// One cell, without its neighbours.
INLINE Point<real, offset> lone_point(const Grid& grid, const real* const* fields, Cell cell) {
    return {grid, fields, nullptr, slot_of(grid, cell), {}, 0, real(x_index(grid, cell)), cell};
}

// For cells that follow one another in a row: a place in an array, and a value that they share. Each is of(0).
// cpu/lanes.h has the same for two tiles.
template <class Of>
INLINE offset slots_by_tile(offset, Of of) {
    return of(0);
}

template <class V, class Of>
INLINE V values_by_tile(offset, Of of) {
    return splat<V>(of(0));
}

template <class V, class Of>
INLINE Words<V> indices_by_tile(offset, Of of, bool count_up) {
    return (count_up ? words_of(lane_numbers<V>()) : Words<V>{}) + unsigned(of(0));
}

// The cells' index along an axis.
template <class V, class Slot>
INLINE Words<V> indices_of(const Point<V, Slot>& point, int axis) {
    const auto of_tile = [&](int tile) INLINE_LAMBDA { return (tile ? point.second_cell : point.cell).index[axis]; };
    return indices_by_tile<V>(point.slot, of_tile, axis == 2);
}

// Parts of U's stencil, which a loop along a line makes apart from the rest: the model's `layer_sum` in the layer before
// the cell, in its own and in the one after, and its `sum_within_layer`.
template <class V>
struct LayerSums {
    V layers[3], within;
};

template <class V>
struct Faces {
    V centre, below[3], above[3];
};

template <class V, class Address>
INLINE Faces<V> load_faces(Address field, const Neighbours& neighbours) {
    Faces<V> faces;
    faces.centre = load<V>(field);
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        faces.below[axis] = load<V>(field + neighbours.to[axis][0]);
        faces.above[axis] = load<V>(field + neighbours.to[axis][2]);
    }
    return faces;
}

template <class Coefficients, class V>
INLINE auto is_clamped(const Coefficients& c, V level_set) {
    return magnitude(level_set) >= c.level_set_limit;
}

// Written so that a NaN passes through and is noticed.
template <class V>
INLINE V clamped_to(V value, V limit) {
    return smaller(limit, larger(-limit, value));
}

template <class Coefficients, class V>
INLINE auto is_in_band(const Coefficients& c, const Faces<V>& q) {
    auto inside = !is_clamped(c, q.centre);
    UNROLL for (int axis = 0; axis < 3; ++axis)
        inside = inside | (q.below[axis] != q.centre) | (q.above[axis] != q.centre);
    return inside;
}

// Whether the front passes between the cell and a face neighbour.
template <class V>
INLINE auto is_at_front(const Faces<V>& q) {
    const auto solid = q.centre > real(0);
    auto differs = solid ^ solid;
    UNROLL for (int axis = 0; axis < 3; ++axis)
        differs = differs | (solid ^ (q.below[axis] > real(0))) | (solid ^ (q.above[axis] > real(0)));
    return differs;
}

// An adaptive step follows the speeds of these cells.
template <class V>
INLINE auto may_set_the_pace(V level_set) {
    return magnitude(level_set) < real(0.5);
}

// What a cell adds to a measurement: wherever it is, and if it is in the band.
template <class V>
struct Bulk {
    V solid, content;
};

template <class V>
struct Profile {
    V energy, slope_error;
};
