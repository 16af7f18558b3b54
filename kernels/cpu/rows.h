// The fields as rows of tiles. A vector cannot treat its lanes' walls apart, so the padding slot at
// each end of a row holds the value beyond the wall.
#pragma once
#include "lanes.h"
#include "../fields.h"

// How far loops prefetch. The processor's own prefetcher stops at the end of each page.
constexpr int AHEAD = 1024 / sizeof(real);

// Divides by multiplying.
struct Divisor {
    unsigned long long inverse;

    explicit Divisor(offset by) : inverse((1ULL << 63) / by + 1) {}
    MEMBER offset into(offset number) const { return offset((unsigned __int128)inverse * (2ULL * number) >> 64); }
};

struct Row {
    Cell cell;  // its first
    offset start;
    Neighbours neighbours;
};

// Slots that follow one another, and the rows that they lie in.
struct Span {
    offset first, stop, first_row, end_row;
};

INLINE offset row_count(const Grid& grid) { return offset(grid.cells[0]) * grid.cells[1]; }

// Spelling out the last axis, and a flat grid's first, lets the compiler put them into the addresses.
INLINE Neighbours along_row(const Neighbours& neighbours) {
    const auto& to = neighbours.to;
    return {{{IS_FLAT ? 0 : to[0][0], 0, IS_FLAT ? 0 : to[0][2]}, {to[1][0], 0, to[1][2]}, {-1, 0, 1}}};
}

INLINE Row row_at(const Grid& grid, int i, int j) {
    const Cell cell = {{i, j, 0}};
    return {cell, slot_of(grid, cell) - 1, along_row(neighbours_of(grid, cell))};
}

template <class Visit>
INLINE void for_each_row(const Grid& grid, offset begin, offset end, Visit visit) {
    int i = int(begin / grid.cells[1]), j = int(begin % grid.cells[1]);
    for (offset number = begin; number < end; ++number) {
        visit(row_at(grid, i, j));
        if (++j == grid.cells[1]) j = 0, ++i;
    }
}

// A tile's flag. A dormant one is of the band, but has frozen as eutectic, and is the same in both buffers.
constexpr int BAND_BIT = 0, DORMANT_BIT = 1;
constexpr unsigned char ACTIVE_TILE = 1 << BAND_BIT, DORMANT_TILE = ACTIVE_TILE | 1 << DORMANT_BIT;

// Calls visit(column, flags) for each eight tiles of which any is active or dormant. `flags` has a byte for each.
template <class Visit>
INLINE void for_each_active_group(const Grid& grid, const Fields& fields, const Row& row, Visit visit) {
    const int tiles = int(size_t(grid.stride[1]) / TILE);
    for (int first = 0; first < tiles; first += 8) {
        unsigned long long flags;
        __builtin_memcpy(&flags, fields.active + size_t(row.start) / TILE + first, 8);
        flags &= 0x0101010101010101;
        if (tiles - first < 8) flags &= (1ULL << 8 * (tiles - first)) - 1;
        if (flags) visit(first * TILE, flags);
    }
}

template <class Visit>
INLINE void for_each_tile_in(int column, unsigned long long flags, Visit visit) {
    for (; flags; flags &= flags - 1) visit(column + __builtin_ctzll(flags) / 8 * TILE);
}

INLINE void fill_row_ghosts(const Grid& grid, real* row) {
    row[0] = row[1 + cell_beyond(grid, 2, 0)];
    row[grid.cells[2] + 1] = row[1 + cell_beyond(grid, 2, 1)];
}

INLINE void fill_diffusing_ghosts(const Grid& grid, const StepParameters& parameters, real* field, offset begin,
                                  offset end) {
    const offset length = grid.stride[1];
    for (real* row = field + begin * length; row < field + end * length; row += length) fill_row_ghosts(grid, row);
    for (int wall = 4; wall < 6; ++wall) {
        if (!is_active(grid, wall)) continue;
        const WallRule rule = rule_of(grid, parameters, wall);
        for (offset slot = begin * length + wall % 2 * (grid.cells[2] + 1); slot < end * length; slot += length)
            field[slot] = rule.beyond(field[slot]);
    }
}

INLINE void fill_band_ghosts(const Grid& grid, const Fields& fields, offset start) {
    UNROLL for (int field = 0; field < FIELDS; ++field)
        if (is_carried(field)) fill_row_ghosts(grid, fields.field[field] + start);
}

INLINE void fill_components_ghosts(const Grid& grid, const StepParameters* of_components, const Fields& fields, offset begin,
                                   offset end) {
    for (int component = 0; component < components_of(grid, DIFFUSING); ++component)
        fill_diffusing_ghosts(grid, of_components[component], fields.field[DIFFUSING] + component * grid.pitch, begin, end);
}

INLINE void fill_all_ghosts(const Grid& grid, const StepParameters* of_components, const Fields& fields, offset start) {
    fill_band_ghosts(grid, fields, start);
    for (int component = 0; component < components_of(grid, DIFFUSING); ++component) {
        real* row = fields.field[DIFFUSING] + component * grid.pitch + start;
        fill_diffusing_ghosts(grid, of_components[component], row, 0, 1);
        // Slots that no cell reads diffuse too, and would keep a uniform melt from coming to rest.
        for (int column = grid.cells[2] + 2; column < grid.stride[1]; ++column) row[column] = row[column - 1];
    }
}

// The x of each lane, from that of the first.
template <class V>
INLINE V x_of_lanes(const Grid& grid, int first) {
    return real(first) + real(grid.x_axis == 2) * lane_numbers<V>();
}

// The same for a vector that may run on into the next row. x is the slowest long axis, so a tile's place tells it.
template <class V>
INLINE V x_of_slots(const Grid& grid, const Divisor& x_stride, offset slot) {
    const auto of_tile = [&](offset first) INLINE_LAMBDA {
        return x_of_lanes<Tile>(grid, int(grid.x_axis == 2 ? first - 1 : x_stride.into(first)));
    };
    if constexpr (sizeof(V) == sizeof(Tile)) return of_tile(slot);
    else return joined(of_tile(slot), of_tile(slot + TILE));
}

INLINE int x_at(const Grid& grid, const Row& row, int column) {
    return x_index(grid, {{row.cell.index[0], row.cell.index[1], column - 1}});
}

template <class V>
INLINE Point<V, offset> point_at(const Grid& grid, const Fields& fields, const Row& row, int column, unsigned walls = 0) {
    const V x = x_of_lanes<V>(grid, x_at(grid, row, column));
    return {grid, fields.field, nullptr, row.start + column, along_row(row.neighbours), walls, x,
            {{row.cell.index[0], row.cell.index[1], column - 1}}};
}

INLINE bool is_owned(const Grid& grid, const Row& row) {
    return is_owned(grid, 0, row.cell.index[0]) && is_owned(grid, 1, row.cell.index[1]);
}

// The lanes of the tile at `column` that hold owned cells.
INLINE unsigned owned_lanes(const Grid& grid, int column) {
    return lanes_between(column, grid.owned_begin[2] + 1, grid.owned_end[2] + 1);
}

// Calls visit(row, first, stop) with the columns that each row has in the span.
template <class Visit>
INLINE void for_each_row_of(const Grid& grid, Span span, Visit visit) {
    for_each_row(grid, span.first_row, span.end_row, [&](const Row& row) INLINE_LAMBDA {
        visit(row, int(larger(span.first - row.start, offset(0))), int(smaller(span.stop - row.start, grid.stride[1])));
    });
}

// A thermal table's margins along a row, from a point's cells on.
INLINE const real* margins_from(const Context& context, const Point<Tile, offset>& point) {
    return context.table + thermal_place(point.grid, context, point.cell).at + THERMAL_MARGIN * point.grid.thermal_row;
}

// Whether the eutectic may be at or near any of so many slots of a row, from the point's on. Asking once is cheaper than
// for each vector.
INLINE bool may_have_frozen(const Context& context, const Point<Tile, offset>& point, offset length) {
    if (!may_have_frozen(context)) return false;
    if (!THERMAL_FIELD) return !(point.x[0] > context.first_molten);
    Bits<Wide> margins = {};
    const real* row = margins_from(context, point);
    for (offset n = 0; n < length; n += WIDE) margins |= Bits<Wide>(load<Wide>(row + n));
    return any_lane(margins);
}

// Calls visit(level_set, x) for the owned cells of a row at which the solid ends along x.
template <class Visit>
INLINE void for_each_solid_end(const Grid& grid, const Fields& fields, const Row& row, Visit visit) {
    const bool may_touch_wall = grid.x_axis == 2 || x_index(grid, row.cell) == grid.box_end - 1;
    const auto search = [&](int column) {
        const real* tile = fields.field[LEVEL_SET] + row.start + column;
        unsigned lanes = lanes_of(load<Tile>(tile) > real(0));
        if (!may_touch_wall) lanes &= lanes_of(load<Tile>(tile + grid.x_stride) <= real(0));
        if (!lanes) return;
        for (lanes &= owned_lanes(grid, column); lanes; lanes &= lanes - 1) {
            const int lane = __builtin_ctz(lanes);
            visit(tile + lane, x_at(grid, row, column + lane));
        }
    };
    if (may_touch_wall)
        for (int column = 0; column < grid.stride[1]; column += TILE) search(column);
    else
        for_each_active_group(grid, fields, row, [&](int first, auto flags) { for_each_tile_in(first, flags, search); });
}
