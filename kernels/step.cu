// One time step is `diffuse`, then `advance_band`, and now and then `shift_frame`.
// No kernel has a barrier, and every counter stays on the device, so steps replay as a graph.
#include "threads.h"
#include "physics.h"

// The band's size has two counters, used in turn, so that one is cleared while the other is read.
enum Counter { BAND_SIZE, OTHER_BAND_SIZE, TIP_PASSED, SHIFT_NOW };

// Diffuses heat over the whole grid, and turns the tile flags into this step's band list.
// A thread walks `planes` cells along axis 0, which spreads the cost of finding its place.
// With `check_frame`, it also notes whether the tip is past the frame's mark.
extern "C" __global__ void diffuse(Grid grid, Coefficients c, int planes, int turn, int check_frame,
                                   const real* __restrict__ logit, const real* __restrict__ temperature,
                                   real* __restrict__ next_temperature, unsigned char* __restrict__ listed,
                                   unsigned* __restrict__ band, unsigned* counters) {
    for (offset tile = thread_number(); tile < grid.slots / TILE; tile += thread_count()) {
        if (!listed[tile]) continue;
        listed[tile] = 0;
        band[atomicAdd(&counters[BAND_SIZE + turn], 1u)] = unsigned(tile);
    }

    const offset in_plane = offset(blockIdx.x) * blockDim.x + threadIdx.x;
    if (in_plane >= grid.stride[0] || !(c.coupled || check_frame)) return;
    Cell cell = cell_at(grid, in_plane);
    if (is_spare(grid, cell)) return;
    const int first = int(blockIdx.y) * planes;
    for (int plane = first; plane < first + planes && plane < grid.cells[0]; ++plane) {
        cell.index[0] = plane;
        const offset slot = plane * grid.stride[0] + in_plane;
        if (c.coupled)
            next_temperature[slot] =
                diffused(c, load_faces<real>(temperature + slot, reach_of(grid, cell)), wall_heat(grid, cell, 3));
        if (check_frame && is_past_frame_mark(grid, logit + slot, x_index(grid, cell))) counters[TIP_PASSED] = 1;
    }
}

// The fused pass: stencil, normal, grid couplings and heat source, one thread to a cell of the band.
extern "C" __global__ void advance_band(Grid grid, Coefficients c, int turn, const real* __restrict__ logit,
                                        const real* __restrict__ minority, const real* temperature,
                                        real* __restrict__ next_logits, real* __restrict__ next_minority,
                                        real* next_temperature, unsigned char* __restrict__ listed,
                                        const unsigned* __restrict__ band, unsigned* counters) {
    if (thread_number() == 0) {
        counters[OTHER_BAND_SIZE - turn] = 0;
        counters[SHIFT_NOW] = counters[TIP_PASSED];
        counters[TIP_PASSED] = 0;
    }
    const offset lanes = offset(counters[BAND_SIZE + turn]) * TILE;
    for (offset lane = thread_number(); lane < lanes; lane += thread_count()) {
        const offset slot = offset(band[lane / TILE]) * TILE + lane % TILE;
        const Cell cell = cell_at(grid, slot);
        if (is_spare(grid, cell)) continue;
        const Reach reach = reach_of(grid, cell);
        const Faces<real> q = load_faces<real>(logit + slot, reach);
        real new_logit = q.centre, new_minority = minority[slot];

        if (EXPLICIT || is_in_band(c, q)) {
            listed[slot / TILE] = 1;
            const Gradient<real> gradient = logit_gradient(c, q);
            const Surroundings<real> around = surroundings_of<real>(c, minority + slot, reach);
            if (EXPLICIT || !is_surely_held(c, q.centre, around)) {
                const real before = new_minority, diffused_temperature = next_temperature[slot];
                const Well<real> well = well_of(c, axis_factors(ideal_gradient(c, gradient)), mixing_of(before));
                const real growth = interface_growth(c, before, around, well);
                new_logit = next_logit(c, q.centre, before, growth, EXPLICIT ? temperature[slot] : diffused_temperature);
                new_minority = signed_minority(new_logit);
                if (c.coupled) next_temperature[slot] = diffused_temperature + released_between(c, before, new_minority);
                if (is_clamped(c, q.centre) && new_logit != q.centre) wake_around<TILE>(listed, slot, reach);
            }
        }
        // A tile leaves the list only after a step without change, so both buffers then agree on it.
        next_logits[slot] = new_logit;
        next_minority[slot] = new_minority;
    }
}

// Moves the fields one cell back along x, if this step's check asked for it. One thread walks each line.
extern "C" __global__ void shift_frame(Grid grid, Coefficients c, int always, real* logit, real* minority,
                                       real* temperature, unsigned char* listed, const unsigned* counters,
                                       long long* shifts) {
    if (!always && !counters[SHIFT_NOW]) return;
    if (thread_number() == 0) *shifts += 1;
    for (offset tile = thread_number(); tile < grid.slots / TILE; tile += thread_count()) listed[tile] = 1;
    for (offset line = thread_number(); line < grid.x_stride; line += thread_count()) {
        offset slot = line + (grid.x_axis == 2);
        for (int x = 1; x < grid.x_cells; ++x, slot += grid.x_stride) {
            logit[slot] = logit[slot + grid.x_stride];
            minority[slot] = minority[slot + grid.x_stride];
            temperature[slot] = temperature[slot + grid.x_stride];
        }
        logit[slot] = -c.logit_limit;
        minority[slot] = signed_minority(-c.logit_limit);
        temperature[slot] = grid.fresh_temperature;
    }
}
