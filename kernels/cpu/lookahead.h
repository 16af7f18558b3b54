// Prefetches the band of the rows that come next.
//
// The band is too scattered for the processor's own prefetcher, and a burst of prefetches overflows its queue. So the
// band pass asks for a few lines of the cache whenever it has much arithmetic to do.
#pragma once
#include "rows.h"

class Lookahead {
    static constexpr int LINE = 64 / sizeof(real), TILES = LINE / TILE;  // in a line of the cache
    static constexpr unsigned long long FIRST_OF_LINES = ~0ULL / ((1 << TILES) - 1);

    const unsigned char* active = nullptr;
    offset tile = 0, end = 0;  // the first that `lines` has a bit for, and where the rows end
    unsigned long long lines = 0;

public:
    // At the rows that the stencils of these will be the first to read, in a sweep that goes up or down.
    void aim(const Grid& grid, const Fields& fields, offset first_row, offset rows, int direction) {
        first_row += direction * (grid.cells[0] > 1 ? grid.cells[1] : 1);
        active = fields.active, lines = 0;
        tile = larger(first_row, offset(0)) * grid.stride[1] / LINE * TILES - 64;
        end = smaller(first_row + rows, row_count(grid)) * grid.stride[1] / TILE;
    }

    MEMBER void fetch_some(const Fields& now, const Fields& next) {
        while (!lines) {
            if (tile + 64 >= end) return;
            tile += 64;
            lines = flags_from(active + tile, BAND_BIT) & ~(IMPOSED_TEMPERATURE ? flags_from(active + tile, DORMANT_BIT) : 0);
            UNROLL for (int span = 1; span < TILES; span *= 2) lines |= lines >> span;
            lines &= FIRST_OF_LINES;
        }
        const offset slot = (tile + __builtin_ctzll(lines)) * TILE;
        lines &= lines - 1;
        UNROLL for (int field = 0; field < FIELDS; ++field) {
            // The diffusion pass comes first, and finds its own fields, unless it passes over a phase.
            if (is_bulk(field) && !DIFFUSES_BY_PHASE) continue;
            __builtin_prefetch(now.field[field] + slot, 0, 2);
            if (has_two_buffers(field)) __builtin_prefetch(next.field[field] + slot, 0, 2);
        }
    }
};
