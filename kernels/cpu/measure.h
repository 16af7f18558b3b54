// Sums over a chunk of rows. They depend on the fields alone, and not on which spare tiles are listed.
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

INLINE Bits<Wide> first_lanes(int count) {
    Wide lanes;
    UNROLL for (int lane = 0; lane < WIDE; ++lane) lanes[lane] = lane;
    return lanes < real(count);
}

// The heat that a cell would have released if it were clamped on its own side of the front.
class PureHeat {
    Wide solid, liquid;

public:
    explicit PureHeat(const Coefficients& c) {
        const Wide minority = signed_minority(splat<Wide>(c.logit_limit));
        solid = released_heat(c, minority);
        liquid = released_heat(c, -minority);
    }

    Wide operator()(Wide minority) const { return minority > real(0) ? solid : liquid; }
};

// The terms that every cell has.
__attribute__((noinline, flatten))
static void measure_bulk(const Grid& grid, const PureHeat pure_heat, const Fields fields, offset begin, offset end,
                         double* totals) {
    constexpr int SHORT_RUN = 8 * WIDE;
    const int length = grid.owned_end[2] - grid.owned_begin[2];
    Sum<Wide> solid, temperature, released;
    for_each_row(grid, begin, end, [&](const Row& row) {
        if (!is_owned(grid, row)) return;
        for (int run = 0; run < length; run += SHORT_RUN) {
            for (int n = run; n < run + SHORT_RUN && n < length; n += WIDE) {
                const offset slot = row.start + 1 + grid.owned_begin[2] + n;
                __builtin_prefetch(fields.minority + slot + AHEAD);
                __builtin_prefetch(fields.temperature + slot + AHEAD);
                const Bits<Wide> owned = first_lanes(length - n);
                const Wide minority = load<Wide>(fields.minority + slot);
                solid.add(owned, solid_fraction(minority));
                temperature.add(owned, load<Wide>(fields.temperature + slot));
                released.add(owned, pure_heat(minority));
            }
            solid.settle(), temperature.settle(), released.settle();
        }
    });
    totals[SOLID] = solid.value();
    totals[TEMPERATURE] = temperature.value();
    totals[RELEASED] = released.value();
}

// The terms of the band. The costly ones are packed and staged, as in a Batch. A clamped cell's
// well energy is of order omega^2, and is left out.
class BandSums {
    static constexpr int FULL = 256;
    typedef real Column[FULL + 2 * WIDE];
    alignas(64) Column minority = {}, slopes[3] = {};
    AxisFactors<Wide> factors[FULL / WIDE + 2];
    int count = 0;
    const PureHeat pure_heat;
    Sum<Tile> bonds, slope_errors, front_cells;
    Sum<Wide> wells, released;

    __attribute__((noinline, flatten)) void empty(const Coefficients c) {
        const int end = count;
        const auto at = [](const Column& column, int n) { return load<Wide>(column + n); };
        for (int n = 0; n < end && POTENTIAL != CONTINUUM; n += WIDE)
            factors[n / WIDE] = axis_factors(ideal_gradient<Wide>(c, {{at(slopes[0], n), at(slopes[1], n), at(slopes[2], n)}}));
        for (int n = 0; n < end; n += WIDE)
            wells.add(first_lanes(end - n), well_energy(c, factors[n / WIDE], mixing_of(at(minority, n))));
        for (int n = 0; n < end; n += WIDE) {
            released.add(first_lanes(end - n), released_heat(c, at(minority, n)) - pure_heat(at(minority, n)));
            released.settle();
        }
        wells.settle();
        count = 0;
    }

public:
    explicit BandSums(const PureHeat& pure_heat) : pure_heat(pure_heat) {}

    __attribute__((noinline, flatten))
    void add_tile(const Coefficients& c, const Fields& fields, offset slot, const Reach& row_reach, unsigned lanes) {
        const Reach reach = along_row(row_reach);
        __builtin_prefetch(fields.logit + slot + reach.to[0][2] + AHEAD);
        __builtin_prefetch(fields.minority + slot + reach.to[0][2] + AHEAD);
        const Faces<Tile> q = load_faces<Tile>(fields.logit + slot, reach);
        const Gradient<Tile> gradient = logit_gradient(c, q);
        const TileMask owned = mask_of(lanes), at_front = owned & is_at_front(q);
        bonds.add(owned & is_in_band(c, q), gradient_energy<Tile>(c, fields.minority + slot, reach));
        slope_errors.add(at_front, slope_error(c, gradient));
        front_cells.add(at_front, splat<Tile>(1));
        lanes &= ~lanes_of(is_clamped(c, q.centre));
        pack(minority + count, load<Tile>(fields.minority + slot), lanes);
        UNROLL for (int axis = 0; axis < 3; ++axis) pack(slopes[axis] + count, gradient.along[axis], lanes);
        count += __builtin_popcount(lanes);
        if (count >= FULL) empty(c);
    }

    void settle() { bonds.settle(), slope_errors.settle(), front_cells.settle(); }

    void add_to(const Coefficients& c, double* totals) {
        empty(c);
        totals[RELEASED] += released.value();
        totals[ENERGY] = bonds.value() + wells.value();
        totals[SLOPE_ERROR] = slope_errors.value();
        totals[FRONT_CELLS] = front_cells.value();
    }
};

static void measure_rows(const Grid& grid, const Coefficients c, const Fields fields, offset begin, offset end,
                         double* totals) {
    const PureHeat pure_heat(c);
    measure_bulk(grid, pure_heat, fields, begin, end, totals);
    BandSums band(pure_heat);
    double tip = 0;
    for_each_row(grid, begin, end, [&](const Row& row) {
        if (!is_owned(grid, row)) return;
        for_each_listed_group(grid, fields, row, [&](int first, unsigned long long flags) {
            for_each_tile_in(first, flags, [&](int column) {
                band.add_tile(c, fields, row.start + column, row.reach, owned_lanes(grid, column));
            });
            band.settle();
        });
        for_each_solid_end(grid, fields, row, [&](const real* cell, int x) {
            tip = larger(tip, x + 0.5 + solid_overhang(grid, cell, x));
        });
    });
    band.add_to(c, totals);
    totals[TIP] = tip;
}
