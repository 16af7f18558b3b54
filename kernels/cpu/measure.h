// Sums over a chunk of rows, in double precision.
#pragma once
#include "rows.h"
#include "../observables.h"

__attribute__((flatten))
static void measure_rows(const Grid& grid, const Coefficients c, const Fields fields, offset begin, offset end, double* totals) {
    typedef double Sum __attribute__((vector_size(TILE * sizeof(double))));
    constexpr int SHORT_RUN = 8;  // tiles that are added in working precision first
    Sum sums[TIP] = {};
    double tip = 0;
    const Tile clamped_minority = signed_minority(splat<Tile>(c.logit_limit));
    const Tile solid_heat = released_heat(c, clamped_minority), liquid_heat = released_heat(c, -clamped_minority);

    for_each_row(grid, begin, end, [&](const Row& row) {
        if (!is_owned(grid, row)) return;
        for (int column = 0; column < grid.stride[1];) {
            Tile run[TIP] = {};
            for (int n = 0; n < SHORT_RUN && column < grid.stride[1]; ++n, column += TILE) {
                const offset slot = row.start + column;
                const TileMask owned = mask_of(owned_lanes(grid, column));
                const auto add = [&](Total total, TileMask where, Tile value) { run[total] += owned & where ? value : Tile{}; };
                const Tile minority = load<Tile>(fields.minority + slot);
                Tile heat = minority > real(0) ? solid_heat : liquid_heat;
                if (fields.listed[slot / TILE]) {
                    const Faces<Tile> q = load_faces<Tile>(fields.logit + slot, row.reach);
                    const TileMask in_band = is_in_band(c, q), at_front = is_at_front(q);
                    const Gradient<Tile> gradient = logit_gradient(c, q);
                    heat = in_band ? released_heat(c, minority) : heat;
                    add(ENERGY, in_band, energy_density(c, fields.minority + slot, row.reach, gradient));
                    add(SLOPE_ERROR, at_front, slope_error(c, gradient));
                    add(FRONT_CELLS, at_front, splat<Tile>(1));
                }
                add(SOLID, owned, solid_fraction(minority));
                add(TEMPERATURE, owned, load<Tile>(fields.temperature + slot));
                add(RELEASED, owned, heat);
            }
            UNROLL for (int total = 0; total < TIP; ++total) sums[total] += __builtin_convertvector(run[total], Sum);
        }
        for_each_solid_end(grid, fields.logit, row, [&](const real* cell, int x) {
            tip = larger(tip, x + 0.5 + solid_overhang(grid, cell, x));
        });
    });

    for (int total = 0; total < TIP; ++total) {
        totals[total] = 0;
        for (int lane = 0; lane < TILE; ++lane) totals[total] += sums[total][lane];
    }
    totals[TIP] = tip;
}
