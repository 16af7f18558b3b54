// The tiles that a step can pass over, because nothing in them would change and both buffers hold the same.
#pragma once
#include "rows.h"

struct Spans {
    static constexpr int MOST = 128;
    Span list[MOST];
    int count = 0;

    const Span* begin() const { return list; }
    const Span* end() const { return list + count; }
};

// To start a span costs as much as to diffuse so many tiles.
constexpr int LONGEST_GAP = 4;

// Its lowest 0 is where the first longer gap of `tiles` begins.
INLINE unsigned long long with_gaps_filled(unsigned long long tiles) {
    unsigned long long filled = tiles;
    UNROLL for (int gap = 1; gap <= LONGEST_GAP; ++gap) filled |= tiles >> gap;
    return filled;
}

// Calls visit(spans) until it has had all tiles of the span in which the solid, or else the melt, may diffuse.
template <class Visit>
INLINE void for_spans_of_phase(const Grid& grid, const Fields& now, Span span, bool is_solid, bool skips_dormant,
                               Visit visit) {
    Spans spans;
    if (!DIFFUSES_BY_PHASE) return spans.list[spans.count++] = span, visit(spans);
    offset row = span.first_row, row_end = (row + 1) * grid.stride[1];
    const auto take = [&](offset first, offset stop) INLINE_LAMBDA {
        // Whole vectors then do not straddle the cache's lines.
        if (first % WIDE && first > larger(span.first, row_end - grid.stride[1])) first -= TILE;
        if (!spans.count || first - spans.list[spans.count - 1].stop > LONGEST_GAP * TILE) {
            if (spans.count == Spans::MOST) visit(spans), spans.count = 0;
            spans.list[spans.count].first = first, spans.list[spans.count++].first_row = row;
        }
        spans.list[spans.count - 1].stop = stop, spans.list[spans.count - 1].end_row = row + 1;
    };
    for (offset slot = span.first; slot < span.stop;) {
        if (slot == row_end) ++row, row_end += grid.stride[1];
        // The run of like tiles from this one on.
        const unsigned char* flags = now.active + size_t(slot) / TILE;
        const unsigned long long band = flags_from(flags, BAND_BIT), dormant = skips_dormant ? flags_from(flags, DORMANT_BIT) : 0;
        const unsigned long long alike = dormant & 1 ? dormant : band & 1 ? with_gaps_filled(band & ~dormant) : ~band;
        const offset stop = smaller(slot + TILE * __builtin_ctzll(~alike | 1ULL << 63), smaller(row_end, span.stop));
        // A row's tiles between two of the band are all of one phase. So is the cell before them, which is in the cache.
        if (band & 1 ? !(dormant & 1) : (now.field[LEVEL_SET][slot - (slot > row_end - grid.stride[1])] > 0) == is_solid)
            take(slot, stop);
        slot = stop;
    }
    if (spans.count) visit(spans);
}

// Makes those dormant tiles active in which a cell has melted again.
NOINLINE
static void wake_tiles(const Grid& grid, const Context& context, const Fields& now, Span span) {
    unsigned long long any = 0;
    for (offset tile = span.first / TILE; tile < span.stop / TILE; tile += 64) any |= flags_from(now.active + tile, DORMANT_BIT);
    if (!any) return;
    for_each_row_of(grid, span, [&](const Row& row, int first, int stop) INLINE_LAMBDA {
        unsigned char* const flags = now.active + size_t(row.start) / TILE;
        const auto start = point_at<Tile>(grid, now, row, 0);
        if (!THERMAL_FIELD && grid.x_axis != 2 && !any_lane(is_molten(context, start))) return;
        const real* const margins = THERMAL_FIELD ? margins_from(context, start) : nullptr;
        for (int tile = first / TILE, end = stop / TILE; tile < end; tile += 64) {
            unsigned long long dormant = flags_from(flags + tile, DORMANT_BIT);
            if (end - tile < 64) dormant &= (1ULL << (end - tile)) - 1;
            for (; dormant; dormant &= dormant - 1) {
                const int own = tile + __builtin_ctzll(dormant);
                if (THERMAL_FIELD && !any_lane(load<Tile>(margins + own * TILE) >= real(0))) continue;
                if (any_lane(is_molten(context, point_at<Tile>(grid, now, row, own * TILE)))) flags[own] = ACTIVE_TILE;
            }
        }
    });
}
