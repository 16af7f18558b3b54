// One time step of a chunk of rows: the diffusion pass, then the band pass while U is still in the cache.
#pragma once
#include "band.h"
#include "diffusion.h"
#include "noise.h"

struct Step {
    const Grid& grid;
    const Context context;
    const StepParameters* following;  // the rows' ends are filled in for these
    const Fields &now, &next;
    unsigned* random_bits;
    bool random_bits_are_stale;
    bool is_steady;  // whether the steps before and after it do the same
};

// Calls visit(span) for what rows from `begin` to `end` have of a part, in as few spans as can be.
template <class Visit>
INLINE void for_each_span(const Grid& grid, offset begin, offset end, const Part& part, Visit visit) {
    const offset length = grid.stride[1], plane_rows = grid.cells[1];
    const bool has_whole_rows = part.end[2] - part.begin[2] == length;
    begin = larger(begin, part.begin[0] * plane_rows), end = smaller(end, part.end[0] * plane_rows);
    while (begin < end) {
        offset first = begin, stop = begin = end;
        if (!has_whole_rows || part.end[1] - part.begin[1] < plane_rows) {
            const offset plane = first - first % plane_rows;
            first = larger(first, plane + part.begin[1]), stop = smaller(end, plane + part.end[1]);
            if (!has_whole_rows) stop = smaller(stop, first + 1);
            begin = first < stop ? stop : plane + plane_rows;
        }
        if (first < stop) visit(Span{first * length + part.begin[2], (stop - 1) * length + part.end[2], first, stop});
    }
}

// Returns the number of active tiles. The dormant ones stay so.
INLINE int add_active_tiles(const Step& step, Span span, BandBatch& batch) {
    int band_tiles = 0;
    unsigned long long any = 0;
    unsigned char* active = step.now.active;
    const offset first = span.first / TILE, stop = span.stop / TILE;
    for (offset tile = first; tile < stop; tile += 64) {
        unsigned long long flags = flags_from(active + tile, BAND_BIT);
        if (stop - tile < 64) flags &= (1ULL << (stop - tile)) - 1;
        any |= flags;
        if (IMPOSED_TEMPERATURE)
            for (unsigned long long dormant = flags & flags_from(active + tile, DORMANT_BIT); dormant; dormant &= dormant - 1)
                step.next.active[tile + __builtin_ctzll(dormant)] = DORMANT_TILE, flags ^= dormant & -dormant;
        band_tiles += __builtin_popcountll(flags);
        for (; flags; flags &= flags - 1) {
            batch.add(step.grid, (tile + __builtin_ctzll(flags)) * TILE);
            if (batch.is_full()) batch.finish(step.grid, step.context, step.now, step.next);
        }
    }
    if (any) __builtin_memset(active + first, 0, stop - first);
    return band_tiles;
}

struct Outcome {
    int cost;  // roughly, in tiles of the diffusion pass
    bool has_changed;
};

// The diffusion pass and its noise, for the components of one phase.
INLINE void diffuse_phase(const Step& step, Span span, bool is_solid, Outcome& outcome) {
    const int in_melt = melt_components(step.context), end = is_solid ? components_of(step.grid, DIFFUSING) : in_melt;
    const bool is_noisy = !is_solid && has_noise(step.context);
    const bool draws = is_noisy && (step.random_bits_are_stale || noise_of(step.context.parameters).substep == LAST_SUBSTEP);
    const auto draw = [&](const Spans& spans) { draw_inflows(step.grid, step.context, step.random_bits, spans); };
    // A dormant tile may wake in any step, so it gets its random bits too.
    if (draws) for_spans_of_phase(step.grid, step.now, span, false, false, draw);
    for_spans_of_phase(step.grid, step.now, span, is_solid, true, [&](const Spans& spans) INLINE_LAMBDA {
        for (int component = is_solid ? in_melt : 0; component < end; ++component) {
            const unsigned* inflows = is_noisy ? step.random_bits : nullptr;
            outcome.has_changed |= diffuse_spans(step.grid, step.context, step.now, step.next, component, inflows, spans);
            for (const Span each : spans) outcome.cost += int((each.stop - each.first) / TILE);
        }
        if (is_noisy && (!DIFFUSES_BY_PHASE || may_have_frozen(step.context)))
            add_noise(step.grid, step.context, step.now, step.next, step.random_bits, spans);
    });
}

// Where U is `is_unchanging`, both buffers hold the same, and another step would change nothing.
static Outcome step_rows(const Step& step, offset begin, offset end, const Part& part, bool is_unchanging,
                         BandBatch& batch) {
    constexpr int BAND_TILE_COST = 30;
    const Grid& grid = step.grid;
    const real *now = step.now.field[DIFFUSING], *next = step.next.field[DIFFUSING];
    const bool diffuses = step.context.c.coupled && !is_unchanging;
    // A box's own heat may melt its eutectic again in any step.
    Outcome outcome = {0, !step.is_steady || (has_own_heat(step.context.c) && may_have_frozen(step.context))};
    bool& has_changed = outcome.has_changed;
    int band_tiles = 0;
    for_each_span(grid, begin, end, part, [&](Span span) INLINE_LAMBDA {
        if (IMPOSED_TEMPERATURE) wake_tiles(grid, step.context, step.now, span);
        if (diffuses) diffuse_phase(step, span, false, outcome);
        if (diffuses && components_of(grid, DIFFUSING) > melt_components(step.context)) diffuse_phase(step, span, true, outcome);
        band_tiles += add_active_tiles(step, span, batch);
    });
    if (band_tiles) batch.finish(grid, step.context, step.now, step.next);
    has_changed |= band_tiles != 0;
    if (step.context.c.coupled && (diffuses || band_tiles))
        for_each_span(grid, begin, end, part, [&](Span span) INLINE_LAMBDA {
            fill_components_ghosts(grid, step.following, step.next, span.first_row, span.end_row);
            for (int component = 0; !has_changed && component < components_of(grid, DIFFUSING); ++component) {
                const offset first = component * grid.pitch + span.first;
                has_changed = __builtin_memcmp(now + first, next + first, (span.stop - span.first) * sizeof(real));
            }
        });
    return {outcome.cost + BAND_TILE_COST * band_tiles, has_changed};
}
