// Sums over the grid. Each thread has its own slots and its own totals, so that the order of the
// additions, and with it the result, is the same in every run.
#include "threads.h"
#include "observables.h"

INLINE void store_totals(const double (&totals)[TOTALS], double* per_thread) {
    UNROLL for (int total = 0; total < TOTALS; ++total)
        per_thread[total * thread_count() + thread_number()] = totals[total];
}

extern "C" __global__ void measure(Grid grid, Coefficients c, const real* __restrict__ logit,
                                   const real* __restrict__ minority, const real* __restrict__ temperature,
                                   double* __restrict__ partial) {
    double totals[TOTALS] = {};
    for (offset slot = thread_number(); slot < grid.slots; slot += thread_count()) {
        const Cell cell = cell_at(grid, slot);
        if (!is_owned(grid, cell)) continue;
        const Reach reach = reach_of(grid, cell);
        const Faces<real> q = load_faces<real>(logit + slot, reach);
        totals[SOLID] += solid_fraction(minority[slot]);
        totals[TEMPERATURE] += temperature[slot];
        totals[RELEASED] += released_heat(c, minority[slot]);
        if (q.centre > 0) {
            const int x = x_index(grid, cell);
            totals[TIP] = fmax(totals[TIP], x + 0.5 + solid_overhang(grid, logit + slot, x));
        }
        if (!is_in_band(c, q)) continue;
        const Gradient<real> gradient = logit_gradient(c, q);
        totals[ENERGY] += gradient_energy<real>(c, minority + slot, reach);
        totals[ENERGY] += well_energy(c, axis_factors(ideal_gradient(c, gradient)), mixing_of(minority[slot]));
        if (is_at_front(q)) {
            totals[SLOPE_ERROR] += slope_error(c, gradient);
            totals[FRONT_CELLS] += 1;
        }
    }
    store_totals(totals, partial);
}

// Combines `count` threads' totals into as many as this launch has threads.
extern "C" __global__ void fold_totals(int count, const double* __restrict__ partial, double* __restrict__ folded) {
    double totals[TOTALS] = {};
    for (offset source = thread_number(); source < count; source += thread_count()) {
        UNROLL for (int total = 0; total < TOTALS; ++total) {
            const double value = partial[total * offset(count) + source];
            totals[total] = total == TIP ? fmax(totals[total], value) : totals[total] + value;
        }
    }
    store_totals(totals, folded);
}

// The frame's check on its own, for a host that must ask other ranks before it shifts.
extern "C" __global__ void check_frame(Grid grid, const real* __restrict__ logit, int* passed) {
    for (offset slot = grid.frame_cell * grid.x_stride + thread_number(); slot < grid.slots; slot += thread_count()) {
        const Cell cell = cell_at(grid, slot);
        if (is_owned(grid, cell) && is_past_frame_mark(grid, logit + slot, x_index(grid, cell))) *passed = 1;
    }
}
