// The diffusion pass and its noise, over a span of slots.
#pragma once
#include "rows.h"

// Walks from `slot` towards `stop` in whole vectors, and returns where it got to.
template <class V>
INLINE offset diffuse_along(const Grid& grid, const Context& context, const Fields& now, const Fields& next,
                            const Row& row, unsigned walls, offset slot, offset stop) {
    constexpr int LANES = sizeof(V) / sizeof(real);
    const Divisor x_stride(grid.x_stride);
    const Neighbours& neighbours = row.neighbours;
    const auto point = [&](offset at) INLINE_LAMBDA {
        const Cell cell = {{row.cell.index[0], row.cell.index[1], int(at - row.start) - 1}};
        const V x = x_of_slots<V>(grid, x_stride, at);
        return Point<V, offset>{grid, now.field, nullptr, at, along_row(neighbours), walls, x, cell};
    };
    // The sums are made a vector ahead of their use, or the processor would wait for them.
    V own = layer_sum(context, point(slot), 0), after = layer_sum(context, point(slot + LANES), 0);
    V below = straddling<LANES - 1>(layer_sum(context, point(slot - LANES), 0), own), above = straddling<1>(own, after);
    for (; slot + LANES <= stop; slot += LANES) {
        __builtin_prefetch(now.field[DIFFUSING] + slot + neighbours.to[0][2] + neighbours.to[1][2] + AHEAD);
        __builtin_prefetch(next.field[DIFFUSING] + slot + AHEAD, 1);
        const V sums[] = {below, own, above}, further = layer_sum(context, point(slot + 2 * LANES), 0);
        V values[FIELDS];
        diffuse_point(context, point(slot), sums, values);
        for_each_bulk_field([&](int field) INLINE_LAMBDA { store(next.field[field] + slot, values[field]); });
        below = straddling<LANES - 1>(own, after), above = straddling<1>(after, further);
        own = after, after = further;
    }
    return slot;
}

NOINLINE
static void diffuse_span(const Grid& grid, const Context& shared, const Fields& from, const Fields& to, Span span) {
    // Copies, which no store can change.
    const Context context = shared;
    const Fields now = from, next = to;
    const int last = grid.cells[1] - 1;
    for (offset slot = span.first, number = span.first_row; slot < span.stop;) {
        const int j = int(number % grid.cells[1]);
        const Row row = row_at(grid, int(number / grid.cells[1]), j);
        // The rows between a plane's first and last are all alike unless they are stretched, and run as one.
        number += OPEN_WALLS || j == 0 || j == last ? 1 : last - j;
        const offset stop = smaller(span.stop, number * grid.stride[1]);
        const auto run = [&](unsigned walls) INLINE_LAMBDA {
            slot = diffuse_along<Wide>(grid, context, now, next, row, walls, slot, stop);
            if (WIDE > TILE && slot < stop)
                slot = diffuse_along<Tile>(grid, context, now, next, row, walls, slot, stop);
        };
        // Most rows touch no wall, and get a loop that does not ask.
        if (const unsigned walls = walls_of(grid, row.cell, 2)) run(walls);
        else run(0);
    }
}

// Calls visit(row, first, stop) with the columns that each row has in the span.
template <class Visit>
INLINE void for_each_row_of(const Grid& grid, Span span, Visit visit) {
    for_each_row(grid, span.first_row, span.end_row, [&](const Row& row) INLINE_LAMBDA {
        visit(row, int(larger(span.first - row.start, offset(0))), int(smaller(span.stop - row.start, grid.stride[1])));
    });
}

typedef Words<Tile> RandomBits;

INLINE RandomBits& random_bits_at(unsigned* random_bits, offset slot) {
    return *reinterpret_cast<RandomBits*>(random_bits + slot);
}

// Calls use(slot, bits) for each tile, with all faces open.
template <class Use>
INLINE void draw_span(const Grid& grid, unsigned key, long long shifts, Span span, Use use) {
    const RandomBits lanes = words_of(lane_numbers<Tile>()) - 1;
    // Only the whole grid's first and last cells are special, and those that a periodic axis repeats.
    const int plain_from = 2 - grid.origin[2], plain_to = grid.whole_cells[2] - grid.origin[2] - TILE;
    const unsigned moved = grid.origin[2] + (grid.x_axis == 2 ? unsigned(shifts) : 0);
    for_each_row_of(grid, span, [&](const Row& row, int column, int stop) INLINE_LAMBDA {
        const NoisyRow noisy(grid, key, shifts, row.cell);
        const auto draw = [&](const Along<RandomBits>& cells) INLINE_LAMBDA {
            use(row.start + column, flux_bits(noisy, cells, IS_FLAT, [](int, int) INLINE_LAMBDA { return ~0u; }));
        };
        for (; column < stop; column += TILE) {
            const RandomBits index = lanes + unsigned(column), face = RandomBits{} + EACH_SUBSTEP;
            if (column >= plain_from && column <= plain_to) draw({index + moved, index + moved - 1, face, face, face});
            else draw(along(grid, 2, index, shifts));
        }
    });
}

// Hashing costs more than the diffusion pass, so `random_bits` keeps each cell's for their eight substeps.
NOINLINE
static void add_noise(const Grid grid, const Context context, const Fields now, const Fields next, unsigned* random_bits,
                      bool are_stale, Span span) {
    const Noise noise = noise_of(context.parameters);
    const auto add = [&](offset slot, RandomBits first, RandomBits second) INLINE_LAMBDA {
        Tile inflow = random_inflow<Tile>(noise.substep, first, second);
        if (NOISE_IS_GATED) {
            // A tile that is not active has its neighbours' level set. A BandBatch adds the noise of the others.
            const Tile level_set = load<Tile>(now.field[LEVEL_SET] + slot);
            inflow = is_noisy(level_set, level_set) & ~mask_of(now.active[size_t(slot) / TILE] * ALL_LANES) ? inflow
                                                                                                            : Tile{};
        }
        add_noise_to_tile(context, next, slot, inflow);
    };
    if (are_stale)
        draw_span(grid, noise.keys[0], context.shifts, span,
                  [&](offset slot, RandomBits fresh) INLINE_LAMBDA { random_bits_at(random_bits, slot) = fresh; });
    if (noise.substep == LAST_SUBSTEP)
        return draw_span(grid, noise.keys[1], context.shifts, span, [&](offset slot, RandomBits fresh) INLINE_LAMBDA {
            add(slot, random_bits_at(random_bits, slot), fresh);
            random_bits_at(random_bits, slot) = fresh;
        });
    for (offset slot = span.first; slot < span.stop; slot += TILE) {
        __builtin_prefetch(random_bits + slot + AHEAD);
        add(slot, random_bits_at(random_bits, slot), random_bits_at(random_bits, slot));
    }
}
