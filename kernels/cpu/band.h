// The band pass, for a batch of tiles at a time.
//
// Each stage is a short loop over the batch, which lets the CPU overlap neighbouring vectors. One
// long loop would leave it waiting on a single chain of divisions and polynomials. Between the
// stencils and the costly arithmetic, the cells that can change are packed to fill every lane.
//
// Points are not const here or in the models, since gcc 12 keeps a const object in memory once a function has built it.
#pragma once
#include "lookahead.h"
#include "noise.h"
#include "tile_kinds.h"

class BandBatch {
    static constexpr int MAX_TILES = 512 / TILE;

    const Grid& whole_grid;
    const unsigned char* const kind_of;
    const TileKind* const kinds;
    const Divisor row_length, plane_rows;
    const real x_per_lane;
    const Wide x_in_tiles;

    // A tile's length of slots. `places` start on a cell that can change, so that a front's few cells need only one.
    struct Place {
        offset slot;
        Cell cell;  // the first
        real x;     // of that
        unsigned kind, lanes;
    } tiles[MAX_TILES], places[MAX_TILES + 2] = {};  // the latter from 1 on
    offset row_ends[MAX_TILES + 1];
    const Place* noisy_tiles[MAX_TILES + 1];
    int tile_count = 0, noisy_count = 0, end_count = 0, place_count = 0, cell_count = 0;

    typedef Columns<RESULTS + FIELDS, MAX_TILES * TILE> Cells;
    Cells cells;

    Cell cell_at(const Grid& grid, offset slot) const {
        const offset row = row_length.into(slot), plane = IS_FLAT ? 0 : plane_rows.into(row);
        return {{int(plane), int(row - plane * grid.cells[1]), int(slot - row * grid.stride[1]) - 1}};
    }

    MEMBER Point<Tile, offset> point_of(const Grid& grid, const Fields& now, const Fields& next, const Place& tile) const {
        const TileKind& kind = kinds[tile.kind];
        const Tile x = tile.x + half_of(x_in_tiles, 0);
        return {grid, now.field, next.field[DIFFUSING], tile.slot, along_row(kind.neighbours), kind.walls, x, tile.cell};
    }

    // Two places go into one vector where it holds them, and they touch the same walls.
    static bool can_pair(const Place* pair) { return WIDE > TILE && pair[0].kind / 16 == pair[1].kind / 16; }

    // The cells that have come off the clamp.
    template <class V>
    static MEMBER unsigned released_lanes(const Coefficients& c, V before, V after) {
        return STEPS_EVERY_CELL ? 0 : lanes_of(is_clamped(c, before)) & lanes_of(after != before);
    }

    NOINLINE void activate_around_each(unsigned char* active, offset first, unsigned lanes) const {
        for (; lanes; lanes &= lanes - 1) {
            const offset slot = first + __builtin_ctz(lanes);
            activate_around<TILE>(active, slot, neighbours_of(whole_grid, cell_at(whole_grid, slot)));
        }
    }

    MEMBER void activate(const Fields& next, offset first, unsigned lanes) const {
        if (__builtin_expect(lanes, 0)) activate_around_each(next.active, first, lanes);
    }

    NOINLINE void add_noise(const Grid& whole, const Context& shared, const Fields& from, const Fields& to) {
        const Context context = shared;
        const Grid grid = whole;
        const Fields now = from, next = to;
        NoisyCellsOfRow<Tile> noisy(grid, context);
        for (int n = 0, end = noisy_count; n < end; ++n) {
            auto point = point_of(grid, now, next, *noisy_tiles[n]);
            noisy.move_to(point.cell);
            const TileMask is_due = has_noise_in_band(load_faces<Tile>(point.at(LEVEL_SET), point.neighbours));
            add_noise_at(grid, context, next, point.slot, is_due ? random_inflow_at(context, point, noisy) : Tile{});
        }
    }

    // A tile falls dormant once it has none of these.
    static MEMBER unsigned waking_lanes(const Context& context, const Point<Wide, TwoSlots>& point,
                                        const Wide (&values)[FIELDS]) {
        if (!may_have_frozen(context) || !stops_below_eutectic(context)) return ~0u;
        Bits<Wide> changes = {};
        UNROLL for (int field = 0; field < FIELDS; ++field) {
            if (is_carried(field)) changes |= Bits<Wide>(values[field]) ^ Bits<Wide>(point.value(field));
        }
        return lanes_of(is_molten(context, point)) | lanes_of(changes != 0);
    }

    // A tile leaves the list only after a step without change, so both buffers then agree on it.
    // Which tiles go on is unpredictable, so neither this loop nor the next branches on it.
    void prepass_tiles(const Grid& grid, const Context& context, const Fields& now, const Fields& next) {
        const TileKind* const kinds = this->kinds;
        unsigned char unused;
        int noisy = 0;
        for (Place *pair = tiles, *last = tiles + tile_count - 1; pair <= last;) {
            const int paired = pair < last && can_pair(pair);
            auto point = point_of(grid, now, next, pair, paired, kinds[pair->kind].walls);
            const Faces<Wide> q = load_faces<Wide>(point.at(LEVEL_SET), point.neighbours);
            const Bits<Wide> in_band = STEPS_EVERY_CELL ? ~Bits<Wide>{} : is_in_band(context.c, q);
            Wide values[FIELDS] = {};
            UNROLL for (int field = 0; field < FIELDS; ++field)
                if (is_carried(field)) values[field] = point.value(field);
            const unsigned needing_full_step = lanes_of(band_prepass(context, point, q, in_band, values));
            const unsigned of_band = lanes_of(in_band), waking = waking_lanes(context, point, values);
            const unsigned with_noise = DIFFUSES_BY_PHASE && has_noise(context) ? lanes_of(has_noise_in_band(q)) : 0;
            const unsigned released = PREPASS_MOVES_LEVEL_SET ? released_lanes(context.c, q.centre, values[LEVEL_SET]) : 0;
            // A tile without a partner is both halves, and gets the same twice.
            UNROLL for (int half = 0; half < WIDE / TILE; ++half) {
                Place& tile = pair[half & paired];
                const auto own = [&](unsigned lanes) INLINE_LAMBDA { return lanes >> half * TILE & ALL_LANES; };
                const offset slot = half ? point.slot.second : point.slot.first;
                const unsigned lanes = kinds[tile.kind].cells & own(of_band);
                UNROLL for (int field = 0; field < FIELDS; ++field) {
                    if (is_carried(field)) store(next.field[field] + slot, half_of(values[field], half));
                }
                // Another thread may be activating this tile, so it never gets a 0.
                unsigned char* const flags[] = {&unused, next.active + size_t(slot) / TILE};
                *flags[lanes != 0] = own(waking) ? ACTIVE_TILE : DORMANT_TILE;
                tile.lanes = lanes & own(needing_full_step);
                if (DIFFUSES_BY_PHASE) noisy_tiles[noisy] = &tile, noisy += (own(with_noise) != 0) & (half <= paired);
                activate(next, slot, lanes & own(released));
            }
            pair += 1 + paired;
        }
        noisy_count = noisy;
    }

    // The latest place takes the lanes that it reaches, and the rest start a new one. A thick band gains nothing by that.
    void find_places() {
        constexpr bool IS_THIN = PREPASS_DECIDES && !STEPS_EVERY_CELL;
        size_t kept = 0, ends = 0;
        offset reached = 0;
        unsigned latest = 0;
        for (const Place *tile = tiles, *end = tiles + tile_count; tile < end; ++tile) {
            const int shared = IS_THIN ? int(larger(reached - tile->slot, offset(0))) : 0;
            if (IS_THIN) places[kept].lanes = latest |= tile->lanes << (TILE - shared) & ALL_LANES;
            const unsigned lanes = tile->lanes >> shared << shared;
            const int skipped = IS_THIN ? __builtin_ctz(lanes | 1 << TILE) & kinds[tile->kind].room : 0;
            const int* index = tile->cell.index;
            places[kept + 1] = {tile->slot + skipped,
                                {{index[0], index[1], index[2] + skipped}},
                                tile->x + x_per_lane * real(skipped),
                                tile->kind,
                                lanes >> skipped};
            reached = tile->slot + skipped + TILE;
            kept += lanes != 0, latest = lanes ? lanes >> skipped : latest;
            row_ends[ends] = tile->slot;
            ends += kinds[tile->kind].ends_row;
        }
        place_count = int(kept), end_count = int(ends);
    }

    // Packs each value of one or two places as it comes.
    struct Packer {
        real* first;
        unsigned lanes[2];

        MEMBER void set(int column, Wide values) const { pack(first + column * Cells::LENGTH, values, lanes); }
    };

    // The reverse, for a model that goes on with the cells where they lie.
    struct Unpacker {
        const real* first;
        unsigned lanes[2];

        MEMBER Wide get(int column) const { return unpack(first + column * Cells::LENGTH, lanes); }
    };

    // Writes the chosen lanes of one or two places.
    struct Writer {
        const Fields& next;
        offset pitch;
        TwoSlots slots;
        unsigned lanes[2];

        MEMBER void set(int field, int component, Wide values) const {
            real* array = next.field[field] + component * pitch;
            store_lanes(array + slots.first, half_of(values, 0), lanes[0]);
            if (WIDE > TILE) store_lanes(array + slots.second, half_of(values, 1), lanes[1]);
        }
    };

    MEMBER Point<Wide, TwoSlots> point_of(const Grid& grid, const Fields& now, const Fields& next, const Place* pair,
                                          int paired, unsigned walls) const {
        const Place &first = pair[0], &second = pair[paired];
        const Wide x = joined(splat<Tile>(first.x), splat<Tile>(second.x)) + x_in_tiles;
        return {grid,
                now.field,
                next.field[DIFFUSING],
                {first.slot, second.slot},
                along_row(kinds[first.kind].neighbours),
                walls,
                x,
                first.cell,
                second.cell};
    }

    // Each of these two returns the number of packed cells that it has dealt with, from `n` on.
    MEMBER int gather_pair(const Grid& grid, const Context& context, const Fields& now, const Fields& next, Place* pair,
                           int paired, unsigned walls, int n) {
        auto point = point_of(grid, now, next, pair, paired, walls);
        Registers<Wide, INPUTS> inputs;
        if (!PREPASS_DECIDES) {
            gather(context, point, inputs);
            const Wide changes = Wide(can_change<Wide>(context, inputs));
            for (int half = 0; half <= paired; ++half) pair[half].lanes &= lanes_of(TileMask(half_of(changes, half)));
        }
        Packer packer = {cells.values[0] + n, {pair[0].lanes, paired ? pair[1].lanes : 0}};
        if (PREPASS_DECIDES) gather(context, point, packer);
        else UNROLL for (int column = 0; column < INPUTS; ++column) packer.set(column, inputs.get(column));
        return __builtin_popcount(packer.lanes[0]) + __builtin_popcount(packer.lanes[1]);
    }

    MEMBER int finish_pair(const Grid& grid, const Context& context, const Fields& now, const Fields& next, Place* pair,
                           int paired, unsigned walls, int n) {
        auto point = point_of(grid, now, next, pair, paired, walls);
        const unsigned first = pair[0].lanes, second = paired ? pair[1].lanes : 0;
        step_components(context, point, Unpacker{cells.values[0] + n, {first, second}},
                        Writer{next, grid.pitch, point.slot, {first, second}});
        return __builtin_popcount(first) + __builtin_popcount(second);
    }

    // Goes on from the packed cell `n`, and returns where it got to. The plain form leaves active walls to the other.
    template <bool GATHERS, bool IS_PLAIN>
    NOINLINE int visit_pairs(const Grid& whole, const Context& shared, const Fields& from, const Fields& to, Place* pair,
                             Place* last, int n) {
        Context context = shared;
        if (IS_PLAIN) assume_plain(context.c);
        const Grid grid = whole;
        const Fields now = from, next = to;
        for (int paired; pair <= last; pair += 1 + paired) {
            lookahead.fetch_some(now, next);
            paired = pair < last && can_pair(pair);
            const unsigned walls = kinds[pair->kind].walls;
            if (IS_PLAIN && __builtin_expect(walls, 0))
                n = visit_pairs<GATHERS, false>(whole, shared, from, to, pair, pair + paired, n);
            else if (GATHERS) n += gather_pair(grid, context, now, next, pair, paired, IS_PLAIN ? 0 : walls, n);
            else n += finish_pair(grid, context, now, next, pair, paired, IS_PLAIN ? 0 : walls, n);
        }
        return n;
    }

    template <bool GATHERS>
    void visit_pairs(const Grid& grid, const Context& context, const Fields& now, const Fields& next) {
        Place *first = places + 1, *last = places + place_count;
        cell_count = is_plain(context.c) ? visit_pairs<GATHERS, true>(grid, context, now, next, first, last, 0)
                                         : visit_pairs<GATHERS, false>(grid, context, now, next, first, last, 0);
    }

    void step_cells(const Context& context) {
        for_each_number<STAGES>([&](auto stage) INLINE_LAMBDA {
            for (int n = 0, end = cell_count; n < end; n += WIDE) {
                Cells::Vector vector = {cells, n};
                run_stage<decltype(stage)::value, Wide>(context, vector);
            }
        });
    }

    void unpack_cells(const Coefficients& c, const Fields& next) {
        for (int tile = 1, n = 0, end = place_count; tile <= end; ++tile) {
            const Place place = places[tile];
            UNROLL for (int field = FIELDS - 1; field >= 0; --field) {
                if (!is_stepped(field) || (is_bulk(field) && !c.coupled)) continue;
                real* target = next.field[field] + place.slot;
                const Tile before = load<Tile>(target);
                const Tile after = unpack(cells.values[RESULTS + field] + n, place.lanes, before);
                store(target, after);
                if (field == LEVEL_SET) activate(next, place.slot, place.lanes & released_lanes(c, before, after));
            }
            n += __builtin_popcount(place.lanes);
        }
    }

public:
    Lookahead lookahead;

    BandBatch(const Grid& grid, const unsigned char* kind_of, const TileKind* kinds)
        : whole_grid(grid),
          kind_of(kind_of),
          kinds(kinds),
          row_length(grid.stride[1]),
          plane_rows(grid.cells[1]),
          x_per_lane(grid.x_axis == 2),
          x_in_tiles(x_per_lane * joined(lane_numbers<Tile>(), lane_numbers<Tile>())) {}

    bool is_full() const { return tile_count == MAX_TILES; }

    void add(const Grid& grid, offset slot) {
        __builtin_prefetch(kind_of + size_t(slot) / TILE + 256);
        const Cell cell = cell_at(grid, slot);
        tiles[tile_count++] = {slot, cell, real(x_index(grid, cell)), kind_of[size_t(slot) / TILE], 0};
    }

    // Steps the tiles from `now` into `next`, which holds U* already.
    NOINLINE
    void finish(const Grid& whole, const Context& shared, const Fields& from, const Fields& to) {
        // Copies, which no store can change.
        const Context context = shared;
        const Grid grid = whole;
        const Fields now = from, next = to;
        prepass_tiles(grid, context, now, next);
        if (DIFFUSES_BY_PHASE && noisy_count) add_noise(whole, shared, from, to);
        find_places();
        visit_pairs<true>(whole, shared, from, to);
        step_cells(context);
        // Before the fields that change in place have their new values.
        if constexpr (FIELDS_WITH_COMPONENTS) visit_pairs<false>(whole, shared, from, to);
        unpack_cells(context.c, next);
        for (int n = 0, end = end_count; n < end; ++n)
            fill_band_ghosts(grid, next, row_length.into(row_ends[n]) * grid.stride[1]);
        tile_count = 0;
    }
};
