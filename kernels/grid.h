// Where a cell and its neighbours are stored, walls included.
#pragma once
#include "walls.h"

struct Cell {
    int index[3];
};

// Distances in memory to the neighbours: [axis][0] below, [axis][1] the cell itself, [axis][2] above.
struct Neighbours {
    distance to[3][3];
};

INLINE offset slot_of(const Grid& grid, Cell cell) {
    return cell.index[0] * grid.stride[0] + cell.index[1] * grid.stride[1] + cell.index[2] + 1;
}

INLINE int components_of(const Grid& grid, int field) { return has_components(field) ? grid.components[field] : 1; }

// Calls visit(field, component, number) for each array of the first COUNT fields. The host gives it that number.
template <int COUNT, class Visit>
INLINE void for_each_array(const Grid& grid, Visit visit) {
    int number = 0;
    UNROLL for (int field = 0; field < COUNT; ++field) {
        const int components = components_of(grid, field);
        NO_UNROLL for (int component = 0; component < components; ++component) visit(field, component, number++);
    }
}

INLINE int stored_arrays(const Grid& grid) {
    int count = 0;
    UNROLL for (int field = 0; field < STORED; ++field) count += components_of(grid, field);
    return count;
}

INLINE offset cells_in(const Box& box) {
    return offset(box.end[0] - box.begin[0]) * (box.end[1] - box.begin[1]) * (box.end[2] - box.begin[2]);
}

INLINE int x_index(const Grid& grid, Cell cell) {
    return grid.x_axis == 0 ? cell.index[0] : grid.x_axis == 1 ? cell.index[1] : cell.index[2];
}

INLINE bool is_owned(const Grid& grid, int axis, int index) {
    return index >= grid.owned_begin[axis] && index < grid.owned_end[axis];
}

INLINE bool is_owned(const Grid& grid, Cell cell) {
    return is_owned(grid, 0, cell.index[0]) && is_owned(grid, 1, cell.index[1]) && is_owned(grid, 2, cell.index[2]);
}

INLINE Neighbours neighbours_of(const Grid& grid, Cell cell) {
    Neighbours neighbours;
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        const int last = grid.cells[axis] - 1;
        const distance stride = axis == 2 ? 1 : distance(grid.stride[axis]);
        // From the first cell. From the last, it is as far the other way.
        const distance around = cell_beyond(grid, axis, 0) * stride;
        neighbours.to[axis][0] = cell.index[axis] > 0 ? -stride : around;
        neighbours.to[axis][1] = 0;
        neighbours.to[axis][2] = cell.index[axis] < last ? stride : -around;
    }
    return neighbours;
}

// The active walls that a cell touches on its first `axes` axes, as bits.
INLINE unsigned walls_of(const Grid& grid, Cell cell, int axes) {
    unsigned touched = 0;
    UNROLL for (int wall = 0; wall < 2 * axes; ++wall)
        touched |= unsigned(cell.index[wall / 2] == (wall % 2 ? grid.cells[wall / 2] - 1 : 0)) << wall;
    return touched & grid.active_walls;
}

// Lists the tiles that hold a cell and its six face neighbours for the next step.
template <int TILE_SLOTS>
INLINE void activate_around(unsigned char* active, offset slot, const Neighbours& neighbours) {
    active[size_t(slot) / TILE_SLOTS] = 1;
    UNROLL for (int axis = 0; axis < 3; ++axis) {
        active[size_t(slot + neighbours.to[axis][0]) / TILE_SLOTS] = 1;
        active[size_t(slot + neighbours.to[axis][2]) / TILE_SLOTS] = 1;
    }
}

// Where in the ring an array's plane goes that the frame drops in its next shift.
INLINE offset dropped_plane(const Grid& grid, int number, long long shifts) {
    return (offset(number) * grid.kept_planes + shifts % grid.kept_planes) * grid.x_stride;
}

// How far the solid reaches past the centre of a solid cell, along x: to the level set's zero,
// to the next centre, or to the wall.
INLINE real solid_overhang(const Grid& grid, const real* level_set, int x) {
    if (x == grid.box_end - 1) return real(0.5);
    const real ahead = level_set[grid.x_stride];
    return ahead > 0 ? real(1) : level_set[0] / (level_set[0] - ahead);
}

INLINE bool is_past_frame_mark(const Grid& grid, const real* level_set, int x) {
    if (x < grid.frame_cell || !(level_set[0] > 0)) return false;
    return x > grid.frame_cell || solid_overhang(grid, level_set, x) > grid.frame_offset;
}
