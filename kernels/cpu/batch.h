// Cells that can change, packed from many tiles so that the costly arithmetic fills every lane.
#pragma once
#include "rows.h"

class Batch {
    static constexpr int CAPACITY = 128, ROOM = CAPACITY + 2 * WIDE;
    typedef real Column[ROOM];

    alignas(64) Column logit = {}, minority = {}, temperature = {}, share = {}, mixing = {}, gradient[3] = {};
    alignas(64) Column up[3] = {}, down[3] = {}, force = {}, stiffness = {}, new_logit = {}, new_minority = {}, heat = {};
    struct { offset slot; unsigned lanes; } tiles[ROOM];
    int tile_count = 0, cell_count = 0;

    // One short loop a stage lets the CPU overlap neighbouring vectors. One long loop would leave
    // it waiting on a single chain of divisions and polynomials.
    template <class Stage>
    __attribute__((always_inline)) void each_vector(Stage stage) {
        for (int n = 0, end = cell_count; n < end; n += WIDE) stage(n);
    }

    static Wide at(const Column& column, int n) { return load<Wide>(column + n); }

    void compute(const Coefficients c) {
        if (POTENTIAL != CONTINUUM)
            each_vector([&](int n) {
                const auto factors = axis_factors<Wide>(c, {{at(gradient[0], n), at(gradient[1], n), at(gradient[2], n)}});
                UNROLL for (int axis = 0; axis < 3; ++axis) {
                    store(up[axis] + n, factors.up[axis]);
                    store(down[axis] + n, factors.down[axis]);
                }
            });
        each_vector([&](int n) {
            const AxisFactors<Wide> factors = {{at(up[0], n), at(up[1], n), at(up[2], n)},
                                               {at(down[0], n), at(down[1], n), at(down[2], n)}};
            const Well<Wide> well = well_of(c, factors, mixing_of(at(minority, n)));
            store(force + n, well.force);
            store(stiffness + n, well.stiffness);
        });
        each_vector([&](int n) {
            store(new_logit + n, next_logit<Wide>(c, at(logit, n), at(minority, n), {at(share, n), at(mixing, n)},
                                                  {at(force, n), at(stiffness, n)}, at(temperature, n)));
        });
        each_vector([&](int n) { store(new_minority + n, signed_minority(at(new_logit, n))); });
        if (c.coupled) each_vector([&](int n) { store(heat + n, released_between(c, at(minority, n), at(new_minority, n))); });
    }

    __attribute__((noinline)) static void wake(const Grid& grid, unsigned char* listed, offset tile, unsigned lanes) {
        const offset row = tile / grid.stride[1];
        for (; lanes; lanes &= lanes - 1) {
            const offset slot = tile + __builtin_ctz(lanes);
            const Cell cell = {{int(row / grid.cells[1]), int(row % grid.cells[1]), int(slot - row * grid.stride[1]) - 1}};
            wake_around<TILE>(listed, slot, reach_of(grid, cell));
        }
    }

public:
    bool is_full() const { return cell_count > CAPACITY - TILE; }

    __attribute__((always_inline)) void add(offset slot, unsigned lanes, Tile q, Tile m, Tile u,
                                            const Surroundings<Tile>& around, const Gradient<Tile>& slope) {
        const int n = cell_count;
        pack(logit + n, q, lanes);
        pack(minority + n, m, lanes);
        pack(temperature + n, u, lanes);
        pack(share + n, around.share, lanes);
        pack(mixing + n, around.mixing, lanes);
        if (POTENTIAL == LOCAL) {
            UNROLL for (int axis = 0; axis < 3; ++axis) pack(gradient[axis] + n, slope.along[axis], lanes);
        }
        tiles[tile_count] = {slot, lanes};
        tile_count += lanes != 0;
        cell_count = n + __builtin_popcount(lanes);
    }

    // Steps the cells, and writes them over their old values in `next`.
    __attribute__((noinline, flatten)) void finish(const Grid& grid, const Coefficients c, const Fields next) {
        compute(c);
        for (int tile = 0, n = 0, end = tile_count; tile < end; ++tile) {
            const offset slot = tiles[tile].slot;
            const unsigned lanes = tiles[tile].lanes;
            const Tile before = load<Tile>(next.logit + slot), after = unpack(new_logit + n, lanes, before);
            store(next.logit + slot, after);
            store(next.minority + slot, unpack(new_minority + n, lanes, load<Tile>(next.minority + slot)));
            if (c.coupled) store(next.temperature + slot, load<Tile>(next.temperature + slot) + unpack(heat + n, lanes, Tile{}));
            if (const unsigned released = lanes_of(is_clamped(c, before) & (after != before)); released && !EXPLICIT)
                wake(grid, next.listed, slot, released);
            n += __builtin_popcount(lanes);
        }
        tile_count = cell_count = 0;
    }
};
