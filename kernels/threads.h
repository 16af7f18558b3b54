// Which cell a CUDA thread works on.
#pragma once
#include "scalar.h"
#include "grid.h"

// A tile is 8 slots of one row: one 32-byte memory sector in single precision.
constexpr int TILE = 8;

INLINE offset thread_number() {
    return (offset(blockIdx.y) * gridDim.x + blockIdx.x) * blockDim.x + threadIdx.x;
}

INLINE offset thread_count() {
    return offset(gridDim.y) * gridDim.x * blockDim.x;
}

// Tiles are numbered in 32 bits, because a GPU divides those far faster.
INLINE Cell cell_at(const Grid& grid, offset slot) {
    const unsigned tile = unsigned(slot / TILE), tiles_per_row = unsigned(grid.stride[1] / TILE);
    const unsigned row = tile / tiles_per_row, plane = row / unsigned(grid.cells[1]);
    return {{int(plane), int(row - plane * grid.cells[1]), int(tile - row * tiles_per_row) * TILE + int(slot % TILE) - 1}};
}

INLINE bool is_spare(const Grid& grid, Cell cell) {
    return cell.index[2] < 0 || cell.index[2] >= grid.cells[2];
}

INLINE bool is_owned(const Grid& grid, Cell cell) {
    return is_owned(grid, 0, cell.index[0]) && is_owned(grid, 1, cell.index[1]) && is_owned(grid, 2, cell.index[2]);
}
