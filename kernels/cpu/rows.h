// The fields as rows of tiles. A vector cannot treat its lanes' walls apart, so the spare slot at
// each end of a row holds the value beyond the wall.
#pragma once
#include "lanes.h"
#include "../physics.h"

struct Fields {
    real *logit, *minority, *temperature;
    unsigned char* listed;  // per tile: whether it may hold a cell of the band
};

struct Row {
    Cell cell;  // its first
    offset start;
    Reach reach;
};

INLINE offset row_count(const Grid& grid) { return offset(grid.cells[0]) * grid.cells[1]; }

INLINE Row row_at(const Grid& grid, int i, int j) {
    const Cell cell = {{i, j, 0}};
    Row row = {cell, slot_of(grid, cell) - 1, reach_of(grid, cell)};
    row.reach.to[2][0] = -1;
    row.reach.to[2][2] = 1;
    return row;
}

template <class Visit>
INLINE void for_each_row(const Grid& grid, offset begin, offset end, Visit visit) {
    int i = int(begin / grid.cells[1]), j = int(begin % grid.cells[1]);
    for (offset number = begin; number < end; ++number) {
        visit(row_at(grid, i, j));
        if (++j == grid.cells[1]) j = 0, ++i;
    }
}

INLINE void fill_row_ends(const Grid& grid, real* row) {
    const int last = grid.cells[2];
    row[0] = row[grid.periodic[2] ? last : 1];
    row[last + 1] = row[grid.periodic[2] ? 1 : last];
}

INLINE void fill_temperature_ends(const Grid& grid, real* row) {
    const int last = grid.cells[2];
    const real low = row[grid.periodic[2] ? last : 1], high = row[grid.periodic[2] ? 1 : last];
    row[0] = low + (grid.wall_source[4] - grid.wall_sink[4] * low);
    row[last + 1] = high + (grid.wall_source[5] - grid.wall_sink[5] * high);
}

INLINE void fill_all_ends(const Grid& grid, const Fields& fields, offset start) {
    fill_row_ends(grid, fields.logit + start);
    fill_row_ends(grid, fields.minority + start);
    fill_temperature_ends(grid, fields.temperature + start);
}

INLINE bool is_owned(const Grid& grid, const Row& row) {
    return is_owned(grid, 0, row.cell.index[0]) && is_owned(grid, 1, row.cell.index[1]);
}

// The lanes of the tile at `column` that hold owned cells.
INLINE unsigned owned_lanes(const Grid& grid, int column) {
    return lanes_between(column, grid.owned_begin[2] + 1, grid.owned_end[2] + 1);
}

// Calls visit(logit, x) for the owned cells of a row at which the solid ends along x.
template <class Visit>
INLINE void for_each_solid_end(const Grid& grid, const real* logit, const Row& row, Visit visit) {
    const bool may_touch_wall = grid.x_axis == 2 || x_index(grid, row.cell) == grid.x_cells - 1;
    for (int column = 0; column < grid.stride[1]; column += TILE) {
        const real* tile = logit + row.start + column;
        unsigned lanes = lanes_of(load<Tile>(tile) > real(0));
        if (lanes && !may_touch_wall) lanes &= lanes_of(load<Tile>(tile + grid.x_stride) <= real(0));
        if (!lanes) continue;
        for (lanes &= owned_lanes(grid, column); lanes; lanes &= lanes - 1) {
            const int lane = __builtin_ctz(lanes);
            visit(tile + lane, x_index(grid, {{row.cell.index[0], row.cell.index[1], column + lane - 1}}));
        }
    }
}
