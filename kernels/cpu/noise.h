// The noise of the cells in the bulk. A BandBatch adds that of the others.
//
// Hashing costs more than the diffusion pass, so each cell keeps a word with its inflows in eight substeps: the last of
// one key, and the first seven of the next. Solid that is skipped has none, and a front takes longer than that to make
// it bulk melt.
#pragma once
#include "skipping.h"

// As `NoisyCells`, for vectors that come row by row.
template <class V>
class NoisyCellsOfRow {
    const Grid& grid;
    const Context& context;
    NoisyRow rows[2];
    Cell first = {{-1, -1, 0}};

public:
    MEMBER NoisyCellsOfRow(const Grid& grid, const Context& context) : grid(grid), context(context) {}

    MEMBER void move_to(Cell cell) {
        const Noise noise = noise_of(context.parameters);
        if (cell.index[0] != first.index[0] || cell.index[1] != first.index[1])
            NO_UNROLL for (unsigned key = 0; key <= (noise.substep == LAST_SUBSTEP); ++key) {
                rows[key] = NoisyRow(grid, key ? noise.keys[1] : noise.keys[0], context.shifts, cell);
            }
        first = cell;
    }

    MEMBER const NoisyRow& row(unsigned key) const { return rows[key]; }

    MEMBER Along<Words<V>> columns() const {
        constexpr int LANES = sizeof(V) / sizeof(real);
        const Words<V> index = words_of(lane_numbers<V>()) + unsigned(first.index[2]), face = Words<V>{} + EACH_SUBSTEP;
        // Only the whole grid's first and last cells are special, and those that a periodic axis repeats.
        const int in_whole = first.index[2] + grid.origin[2];
        if (in_whole < 1 || in_whole + LANES >= grid.whole_cells[2]) return along(grid, 2, index, context.shifts);
        const unsigned moved = grid.origin[2] + (grid.x_axis == 2 ? unsigned(context.shifts) : 0);
        return {index + moved, index + moved - 1, face, face, face};
    }
};

NOINLINE static void draw_inflows(const Grid& whole, const Context& shared, unsigned* inflows, const Spans& spans) {
    // Copies, which no store can change.
    const Grid grid = whole;
    const Context context = shared;
    const bool has_two_keys = noise_of(context.parameters).substep == LAST_SUBSTEP;
    NoisyCellsOfRow<Wide> cells(grid, context);
    for (const Span span : spans)
        for_each_row_of(grid, span, [&](const Row& row, int column, int stop) INLINE_LAMBDA {
            for (; column < stop; column += WIDE) {
                cells.move_to({{row.cell.index[0], row.cell.index[1], column - 1}});
                const auto columns = cells.columns();
                const auto draw = [&](unsigned key) INLINE_LAMBDA {
                    return flux_bits(cells.row(key), columns, IS_FLAT, [](int, int) INLINE_LAMBDA { return ~0u; });
                };
                const Words<Wide> first = draw(0), second = has_two_keys ? draw(1) : first;
                // Each nibble is a `random_inflow`, plus 7.
                const Words<Wide> words = (first >> 28 | second << 4) + (~second & 7 * EACH_SUBSTEP);
                if (column + WIDE <= stop) __builtin_memcpy(inflows + row.start + column, &words, 4 * WIDE);
                else __builtin_memcpy(inflows + row.start + column, &words, 4 * TILE);
            }
        });
}

// Through all faces but the walls.
template <class V>
INLINE V kept_inflow(const Context& context, const unsigned* inflows) {
    Words<V> words;
    __builtin_memcpy(&words, inflows, sizeof words);
    return reals_of<V>(words >> 4 * ((noise_of(context.parameters).substep + 1) % 8) & 15u) - real(7);
}

// A model that diffuses by phase takes its noise with the Laplacian. That leaves only the faces to the eutectic to close.
NOINLINE static void add_noise(const Grid& whole, const Context& shared, const Fields& from, const Fields& to,
                               const unsigned* inflows, const Spans& spans) {
    const Grid grid = whole;
    const Context context = shared;
    const Fields now = from, next = to;
    for (const Span span : spans)
        if constexpr (DIFFUSES_BY_PHASE)
            for_each_row_of(grid, span, [&](const Row& row, int column, int stop) INLINE_LAMBDA {
                if (!may_have_frozen(context, point_at<Tile>(grid, now, row, column), stop - column)) return;
                for (; column < stop; column += TILE) {
                    const auto point = point_at<Tile>(grid, now, row, column);
                    if (!may_have_frozen(context, point, TILE) || !any_lane(is_in_bulk_melt(point.value(LEVEL_SET)))) continue;
                    const TileMask has_taken = is_in_bulk_melt(level_set_if_molten(context, point, point.value(LEVEL_SET)));
                    const Tile taken = has_taken ? kept_inflow<Tile>(context, inflows + point.slot) : Tile{};
                    const Tile missing = without_frozen_faces<true>(context, point, taken) - taken;
                    if (any_lane(missing != real(0))) add_noise_at(grid, context, next, point.slot, missing);
                }
            });
        else
            for (offset slot = span.first; slot < span.stop; slot += TILE) {
                __builtin_prefetch(inflows + slot + AHEAD);
                add_noise_at(grid, context, next, slot, kept_inflow<Tile>(context, inflows + slot));
            }
}
