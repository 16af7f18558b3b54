// A random flux through the faces between cells, drawn from a counter: the seed, the substep, and the cell's place in the
// laboratory. So it is the same for any threads and ranks, and across a resume.
//
// A face draws one bit a substep, and carries the mean of this substep's and the next one's. That mean takes out the excess
// variance that forward Euler gives to short waves (Leimkuhler and Matthews). One hash has the bits of a cell's three
// upper faces for eight substeps, a nibble for each substep.
#pragma once
#include "grid.h"

struct Noise {
    real amplitude;    // changes its sign each substep
    unsigned keys[2];  // of the eight substeps that hold this one, and of those that hold the next
    unsigned substep;     // among its eight
};

constexpr unsigned EACH_SUBSTEP = 0x11111111u, LAST_SUBSTEP = 7;

template <class Word>
INLINE Word hashed(Word x) {
    x = (x ^ x >> 16) * 0x7feb352du;
    x = (x ^ x >> 15) * 0x846ca68bu;
    return x ^ x >> 16;
}

// A cell and the one below it along an axis, as the whole grid counts them. A face that may carry a flux is EACH_SUBSTEP.
template <class Index>
struct Along {
    Index own, below, upper_face, lower_face, in_box;
};

template <class Index>
INLINE Along<Index> along(const Grid& grid, int axis, Index index, long long shifts) {
    const unsigned cells = grid.whole_cells[axis], moved = axis == grid.x_axis ? unsigned(shifts) : 0;
    const Index none = index & 0u;
    Index face = none + EACH_SUBSTEP;
    index += unsigned(grid.origin[axis]);
    // The far field has no noise.
    if (OPEN_WALLS && !grid.whole_periodic[axis]) face = index < cells ? face : none;
    const Index at_wall = grid.whole_periodic[axis] ? face : none;
    // A rank's copied layers may lie beyond either end of a periodic axis.
    index += cells;
    UNROLL for (int end = 0; end < 2; ++end) index = index >= cells ? index - cells : index;
    const Index below = index == 0 && grid.whole_periodic[axis] + none != 0 ? none + (cells - 1) : index - 1;
    return {index + moved, below + moved, index == cells - 1 ? at_wall : face, index == 0 ? at_wall : face, face};
}

// A cell's hash is that of the sum of three parts: its plane's, its row's and its column's.
INLINE unsigned place_of_layer(int axis, unsigned key, unsigned index) {
    return hashed(axis == 0 ? key + index : ~key ^ index * 0x85ebca6bu);
}

template <class Word>
INLINE Word place_of_column(Word column) {
    return column * 0x9e3779b9u;
}

// What a row of cells shares.
struct NoisyRow {
    Along<unsigned> plane, row;
    unsigned own, below[2];

    NoisyRow() = default;

    MEMBER NoisyRow(const Grid& grid, unsigned key, long long shifts, Cell cell)
        : plane(along(grid, 0, unsigned(cell.index[0]), shifts)), row(along(grid, 1, unsigned(cell.index[1]), shifts)) {
        const unsigned of_plane = place_of_layer(0, key, plane.own), of_row = place_of_layer(1, key, row.own);
        own = of_plane + of_row;
        below[0] = place_of_layer(0, key, plane.below) + of_row, below[1] = of_plane + place_of_layer(1, key, row.below);
    }
};

// In each substep's nibble: 3, plus the bits of the lower faces, less those of the upper ones.
// open(axis, side) has all bits set where the model lets noise through.
template <class Word, class Open>
INLINE Word flux_bits(const NoisyRow& row, const Along<Word>& column, bool is_flat, Open open) {
    const Word place = place_of_column(column.own), own = hashed(place + row.own);
    Word sum = (hashed(place + row.below[1]) >> 1 & row.row.lower_face & open(1, 0)) + 3 * EACH_SUBSTEP;
    sum += hashed(place_of_column(column.below) + row.own) >> 2 & column.lower_face & open(2, 0);
    if (!is_flat) {
        sum += hashed(place + row.below[0]) & row.plane.lower_face & open(0, 0);
        sum -= own & row.plane.upper_face & open(0, 2);
    }
    sum -= (own >> 1 & row.row.upper_face & open(1, 2)) + (own >> 2 & column.upper_face & open(2, 2));
    if (!OPEN_WALLS) return sum;
    return (column.in_box & (row.plane.in_box & row.row.in_box)) != 0 ? sum : (sum & 0u) + 3 * EACH_SUBSTEP;
}

// A cell's net inflow, in units of one face's root mean square, from what was drawn with the two keys.
template <class V>
INLINE V random_inflow(unsigned substep, Words<V> first, Words<V> second) {
    return reals_of<V>((first >> 4 * substep & 7u) + (~second >> 4 * ((substep + 1) % 8) & 7u)) - real(7);
}
