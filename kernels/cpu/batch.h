// The band pass, for a batch of tiles at a time.
//
// Each stage is a short loop over the batch, which lets the CPU overlap neighbouring vectors. One
// long loop would leave it waiting on a single chain of divisions and polynomials. Between the
// stencils and the costly arithmetic, the cells that can change are packed to fill every lane.
#pragma once
#include "rows.h"

class Batch {
    static constexpr int FULL = 256 / TILE, MAX_TILES = FULL + 8;

    // Rows differ only in which walls they touch: per axis the low one, none, or the high one.
    Reach row_kinds[9];

    struct Place {
        offset slot;
        int column;
        unsigned short row_kind, lanes;
    } places[MAX_TILES];
    int tile_count = 0, cell_count = 0;

    Gradient<Tile> gradients[MAX_TILES];

    typedef real Column[MAX_TILES * TILE + 2 * WIDE];
    alignas(64) Column tile_shares = {}, tile_mixings = {};
    alignas(64) Column logit = {}, minority = {}, temperature = {}, share = {}, mixing = {}, slopes[3] = {};
    alignas(64) Column up[3] = {}, down[3] = {}, force = {}, stiffness = {}, new_logit = {}, new_minority = {}, heat = {};

    Reach reach_at(const Place& place) const { return along_row(row_kinds[place.row_kind]); }

    static Wide at(const Column& column, int n) { return load<Wide>(column + n); }

    template <class Stage>
    void each_vector(Stage stage) {
        for (int n = 0, end = cell_count; n < end; n += WIDE) stage(n);
    }

    // A tile leaves the list only after a step without change, so both buffers then agree on it.
    void copy_and_keep_band(const Coefficients& c, const Fields& now, const Fields& next, int row_cells) {
        int kept = 0;
        for (int tile = 0, end = tile_count; tile < end; ++tile) {
            Place place = places[tile];
            const Faces<Tile> q = load_faces<Tile>(now.logit + place.slot, reach_at(place));
            store(next.logit + place.slot, q.centre);
            store(next.minority + place.slot, load<Tile>(now.minority + place.slot));
            place.lanes = lanes_between(place.column, 1, row_cells + 1);
            if (!EXPLICIT) place.lanes &= lanes_of(is_in_band(c, q));
            if (!place.lanes) continue;
            next.listed[size_t(place.slot) / TILE] = 1;
            if (POTENTIAL == LOCAL) gradients[kept] = logit_gradient(c, q);
            places[kept++] = place;
        }
        tile_count = kept;
    }

    // Two tiles at a time where a vector holds them and they touch the same walls.
    void sum_neighbours(const Coefficients& c, const Fields& now) {
        for (int tile = 0, end = tile_count; tile < end;) {
            const int paired = WIDE > TILE && tile + 1 < end && places[tile].row_kind == places[tile + 1].row_kind;
            const TwoTiles tiles = {now.minority + places[tile].slot, now.minority + places[tile + paired].slot};
            const Reach reach = reach_at(places[tile]);
            const auto around =
                WIDE > TILE ? surroundings_of<Wide>(c, tiles, reach) : surroundings_of<Wide>(c, tiles.first, reach);
            store(tile_shares + tile * TILE, around.share);
            store(tile_mixings + tile * TILE, around.mixing);
            tile += 1 + paired;
        }
    }

    Surroundings<Tile> surroundings(int tile) const {
        return {load<Tile>(tile_shares + tile * TILE), load<Tile>(tile_mixings + tile * TILE)};
    }

    void pack_cells(const Coefficients& c, const Fields& now, const real* driving) {
        const int end = tile_count;
        for (int tile = 0; tile < end && !EXPLICIT; ++tile)
            places[tile].lanes &=
                ~lanes_of(is_surely_held(c, load<Tile>(now.logit + places[tile].slot), surroundings(tile)));
        int n = 0;
        for (int tile = 0; tile < end; ++tile) {
            const offset slot = places[tile].slot;
            const unsigned lanes = places[tile].lanes;
            pack(logit + n, load<Tile>(now.logit + slot), lanes);
            pack(minority + n, load<Tile>(now.minority + slot), lanes);
            pack(temperature + n, load<Tile>(driving + slot), lanes);
            pack(share + n, surroundings(tile).share, lanes);
            pack(mixing + n, surroundings(tile).mixing, lanes);
            if (POTENTIAL == LOCAL) {
                UNROLL for (int axis = 0; axis < 3; ++axis) pack(slopes[axis] + n, gradients[tile].along[axis], lanes);
            }
            n += __builtin_popcount(lanes);
        }
        cell_count = n;
    }

    void step_cells(const Coefficients& c) {
        if (POTENTIAL != CONTINUUM) {
            each_vector([&](int n) {
                const auto ideal = ideal_gradient<Wide>(c, {{at(slopes[0], n), at(slopes[1], n), at(slopes[2], n)}});
                UNROLL for (int axis = 0; axis < 3; ++axis) store(slopes[axis] + n, ideal.along[axis]);
            });
            each_vector([&](int n) {
                const auto factors = axis_factors<Wide>({{at(slopes[0], n), at(slopes[1], n), at(slopes[2], n)}});
                UNROLL for (int axis = 0; axis < 3; ++axis) {
                    store(up[axis] + n, factors.up[axis]);
                    store(down[axis] + n, factors.down[axis]);
                }
            });
        }
        each_vector([&](int n) {
            const AxisFactors<Wide> factors = {{at(up[0], n), at(up[1], n), at(up[2], n)},
                                               {at(down[0], n), at(down[1], n), at(down[2], n)}};
            const Well<Wide> well = well_of(c, factors, mixing_of(at(minority, n)));
            store(force + n, well.force);
            store(stiffness + n, well.stiffness);
        });
        each_vector([&](int n) {
            const Well<Wide> well = {at(force, n), at(stiffness, n)};
            store(force + n, interface_growth<Wide>(c, at(minority, n), {at(share, n), at(mixing, n)}, well));
        });
        each_vector([&](int n) {
            store(new_logit + n, next_logit(c, at(logit, n), at(minority, n), at(force, n), at(temperature, n)));
        });
        each_vector([&](int n) { store(new_minority + n, signed_minority(at(new_logit, n))); });
        if (c.coupled)
            each_vector([&](int n) { store(heat + n, released_between(c, at(minority, n), at(new_minority, n))); });
    }

    __attribute__((noinline)) static void wake(const Grid& grid, unsigned char* listed, offset tile, unsigned lanes) {
        const offset row = tile / grid.stride[1];
        for (; lanes; lanes &= lanes - 1) {
            const offset slot = tile + __builtin_ctz(lanes);
            const Cell cell = {{int(row / grid.cells[1]), int(row % grid.cells[1]), int(slot - row * grid.stride[1]) - 1}};
            wake_around<TILE>(listed, slot, reach_of(grid, cell));
        }
    }

    void unpack_cells(const Grid& grid, const Coefficients& c, const Fields& next) {
        for (int tile = 0, n = 0, end = tile_count; tile < end; ++tile) {
            const offset slot = places[tile].slot;
            const unsigned lanes = places[tile].lanes;
            const Tile before = load<Tile>(next.logit + slot), after = unpack(new_logit + n, lanes, before);
            store(next.logit + slot, after);
            store(next.minority + slot, unpack(new_minority + n, lanes, load<Tile>(next.minority + slot)));
            if (c.coupled)
                store(next.temperature + slot, load<Tile>(next.temperature + slot) + unpack(heat + n, lanes, Tile{}));
            if (const unsigned released = lanes_of(is_clamped(c, before) & (after != before)); released && !EXPLICIT)
                wake(grid, next.listed, slot, released);
            n += __builtin_popcount(lanes);
        }
    }

public:
    explicit Batch(const Grid& grid) {
        const auto index = [&](int axis, int kind) { return kind == 2 ? grid.cells[axis] - 1 : kind; };
        for (int kind = 0; kind < 9; ++kind)
            row_kinds[kind] = reach_of(grid, {{index(0, kind / 3), index(1, kind % 3), 0}});
    }

    bool is_full() const { return tile_count >= FULL; }

    // Adds those of eight tiles from `column` on whose byte in `flags` is 1. A branch per tile would be unpredictable.
    void add(const Grid& grid, const Row& row, int column, unsigned long long flags) {
        const auto kind = [&](int axis) {
            return row.cell.index[axis] == 0 ? 0 : row.cell.index[axis] < grid.cells[axis] - 1 ? 1 : 2;
        };
        const unsigned short row_kind = 3 * kind(0) + kind(1);
        size_t count = tile_count;
        UNROLL for (int tile = 0; tile < 8; ++tile) {
            places[count] = {row.start + column + tile * TILE, column + tile * TILE, row_kind, 0};
            count += flags >> 8 * tile & 1;
        }
        tile_count = int(count);
    }

    // Steps the tiles from `now` into `next`, which holds U* already.
    __attribute__((noinline, flatten))
    void finish(const Grid& grid, const Coefficients c, const Fields now, const Fields next) {
        copy_and_keep_band(c, now, next, grid.cells[2]);
        sum_neighbours(c, now);
        pack_cells(c, now, EXPLICIT ? now.temperature : next.temperature);
        step_cells(c);
        unpack_cells(grid, c, next);
        tile_count = 0;
    }
};
