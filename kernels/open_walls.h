// The far field beyond an open wall, whose cells grow wider. gpupf/contract/domain.py explains its metric.
#pragma once
#include "stencils.h"

INLINE const real* metric_of(const Grid& grid, const real* table, int axis, MetricRow row) {
    return table + grid.metric_at[axis] + row * grid.metric_row;
}

// That of the neighbour BELOW or ABOVE in a second difference.
template <class V, class Slot>
INLINE V weight_of(const Context& context, const Point<V, Slot>& point, int axis, MetricRow side) {
    if (!OPEN_WALLS) return splat<V>(1);
    const real* first = metric_of(point.grid, context.table, axis, side) + point.cell.index[axis];
    return axis == 2 ? load<V>(first) : splat<V>(*first);
}

// The finite-volume second difference along an axis, at a point's cells.
template <class V, class Slot>
INLINE V stretched_difference(const Context& context, const Point<V, Slot>& point, int axis, V below, V own, V above) {
    if (!OPEN_WALLS) return (below - own) + (above - own);
    return weight_of(context, point, axis, BELOW) * (below - own) + weight_of(context, point, axis, ABOVE) * (above - own);
}

// Moves the far field of a line along x back by one cell of the box. Each wide cell hands the slab of one box cell at
// its rear to the cell behind, valued by its own slope, which conserves. `line` is at x = 0. Returns the slab that the
// box's last cell gets.
INLINE real shift_far_field(const Grid& grid, const real* table, real* line, real fresh) {
    const real* slope = metric_of(grid, table, grid.x_axis, SLAB_SLOPE);
    const real* inverse_width = metric_of(grid, table, grid.x_axis, INVERSE_WIDTH);
    real ahead = fresh, incoming = fresh;
    for (int x = grid.x_cells - 1; x >= grid.box_end; --x) {
        real* cell = line + x * grid.x_stride;
        const real own = *cell, outgoing = own - slope[x] * (ahead - cell[-grid.x_stride]);
        *cell = own + (incoming - outgoing) * inverse_width[x];
        ahead = own, incoming = outgoing;
    }
    return incoming;
}

// Whether a frame moves this field's last cells in that way.
INLINE bool has_far_field(const Grid& grid, int field) { return OPEN_WALLS && is_bulk(field) && grid.box_end < grid.x_cells; }
