// Sums over a chunk of rows, in double precision.
#pragma once
#include "rows.h"
#include "../observables.h"

// Adds up vectors: a few at a time in working precision, and those sums in double precision.
template <class V>
class Sum {
    static constexpr int LANES = sizeof(V) / sizeof(real);
    double total[LANES] = {};
    V recent = {};

public:
    void add(Bits<V> where, V values) { recent += where ? values : V{}; }

    void settle() {
        for (int lane = 0; lane < LANES; ++lane) total[lane] += recent[lane];
        recent = V{};
    }

    double value() {
        settle();
        double sum = 0;
        for (const double part : total) sum += part;
        return sum;
    }
};

// The costly terms of the band's cells, packed to fill every lane.
class BandSums {
    static constexpr int FULL = 256;
    alignas(64) real minority[FULL + 2 * WIDE] = {}, slopes[3][FULL + 2 * WIDE] = {};
    int count = 0;

public:
    Sum<Wide> energy, released;

    void add(const Coefficients& c, unsigned lanes, Tile minorities, const Gradient<Tile>& gradient) {
        pack(minority + count, minorities, lanes);
        UNROLL for (int axis = 0; axis < 3; ++axis) pack(slopes[axis] + count, gradient.along[axis], lanes);
        count += __builtin_popcount(lanes);
        if (count >= FULL) finish(c);
    }

    __attribute__((noinline, flatten)) void finish(const Coefficients c) {
        Wide lane;
        for (int n = 0; n < WIDE; ++n) lane[n] = n;
        for (int n = 0; n < count; n += WIDE) {
            const Wide here = load<Wide>(minority + n);
            const Gradient<Wide> gradient = {
                {load<Wide>(slopes[0] + n), load<Wide>(slopes[1] + n), load<Wide>(slopes[2] + n)}};
            energy.add(lane < real(count - n), well_energy(c, mixing_of(here), gradient));
            released.add(lane < real(count - n), released_heat(c, here));
            released.settle();
        }
        energy.settle();
        count = 0;
    }
};

__attribute__((flatten))
static void measure_rows(const Grid& grid, const Coefficients c, const Fields fields, offset begin, offset end,
                         double* totals) {
    constexpr int SHORT_RUN = 8 * TILE;
    Sum<Tile> sums[TIP];
    BandSums band;
    double tip = 0;
    const Tile clamped_minority = signed_minority(splat<Tile>(c.logit_limit));
    const Tile solid_heat = released_heat(c, clamped_minority), liquid_heat = released_heat(c, -clamped_minority);

    const auto add_tile = [&](offset slot, const Reach& reach, TileMask owned) {
        const Tile minority = load<Tile>(fields.minority + slot);
        TileMask in_band = {};
        if (fields.listed[slot / TILE]) {
            const Faces<Tile> q = load_faces<Tile>(fields.logit + slot, reach);
            const Gradient<Tile> gradient = logit_gradient(c, q);
            in_band = owned & is_in_band(c, q);
            sums[ENERGY].add(in_band, gradient_energy<Tile>(c, fields.minority + slot, reach));
            sums[SLOPE_ERROR].add(owned & is_at_front(q), slope_error(c, gradient));
            sums[FRONT_CELLS].add(owned & is_at_front(q), splat<Tile>(1));
            band.add(c, lanes_of(in_band), minority, gradient);
        }
        sums[SOLID].add(owned, solid_fraction(minority));
        sums[TEMPERATURE].add(owned, load<Tile>(fields.temperature + slot));
        sums[RELEASED].add(owned & ~in_band, minority > real(0) ? solid_heat : liquid_heat);
    };
    for_each_row(grid, begin, end, [&](const Row& row) {
        if (!is_owned(grid, row)) return;
        for (int run = 0; run < grid.stride[1]; run += SHORT_RUN) {
            for (int column = run; column < run + SHORT_RUN && column < grid.stride[1]; column += TILE)
                add_tile(row.start + column, row.reach, mask_of(owned_lanes(grid, column)));
            UNROLL for (int total = 0; total < TIP; ++total) sums[total].settle();
        }
        for_each_solid_end(grid, fields.logit, row, [&](const real* cell, int x) {
            tip = larger(tip, x + 0.5 + solid_overhang(grid, cell, x));
        });
    });

    band.finish(c);
    for (int total = 0; total < TIP; ++total) totals[total] = sums[total].value();
    totals[ENERGY] += band.energy.value();
    totals[RELEASED] += band.released.value();
    totals[TIP] = tip;
}
