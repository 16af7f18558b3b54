// Tiles differ only in which walls they touch. A byte for each says how, which spares the band a division a tile.
#pragma once
#include "rows.h"

struct TileKind {
    Neighbours neighbours;
    unsigned walls;
    unsigned char cells;     // the lanes that hold one
    unsigned char ends_row;  // whether it holds a padding slot that mirrors a cell, or such a cell
    unsigned char room;      // by how many slots it can move on, and stay in its row
};

constexpr int TILE_KINDS = 9 * 16;

// Fills in each tile's kind, and what each kind means.
static void classify_tiles(const Grid& grid, unsigned char* kind_of, TileKind* kinds) {
    const int last = grid.cells[2];
    for_each_row(grid, 0, row_count(grid), [&](const Row& row) {
        const auto side = [&](int axis) {
            return row.cell.index[axis] == 0 ? 0 : row.cell.index[axis] < grid.cells[axis] - 1 ? 1 : 2;
        };
        const int row_kind = 3 * side(0) + side(1);
        const unsigned walls = walls_of(grid, row.cell, 2);
        for (int column = 0; column < grid.stride[1]; column += TILE) {
            const bool is_first = column == 0, has_end = column + TILE > last,
                       has_room = column + TILE < grid.stride[1];
            const int kind = 16 * row_kind + is_first + 2 * has_end + 4 * has_room + 8 * (column > last);
            *kind_of++ = (unsigned char)kind;
            if (!kinds[kind].neighbours.to[2][2])
                kinds[kind] = {row.neighbours, walls, (unsigned char)lanes_between(column, 1, last + 1),
                               is_first || has_end, (unsigned char)(has_room * (TILE - 1))};
        }
    });
}
