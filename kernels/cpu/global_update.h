// The loops of the global update: tallies, the update itself, and the floors of the nuclei that grow.
#pragma once
#include <stdlib.h>

#include "../global_update.h"
#include "skipping.h"

static void tally_solid(const Grid& grid, const Fields& fields, offset first_row, offset end_row, Tally* tallies) {
    constexpr int RUN = 64 * WIDE;
    static_assert(RUN / WIDE * 1ULL * PARTS_OF_A_CELL < 1ULL << 32, "a run's sums would overflow");
    Tally solid = 0, front = 0;
    const auto tally_row = [&](const Row& row, int column, int stop) INLINE_LAMBDA {
        const int end = is_owned(grid, row) ? smaller(stop - 1, grid.owned_end[2]) : 0;
        for (int run = larger(column - 1, grid.owned_begin[2]); run < end; run += RUN) {
            Words<Wide> parts = {}, cells = {};
            for (int n = run; n < run + RUN && n < end; n += WIDE) {
                const auto point = point_at<Wide>(grid, fields, row, 1 + n);
                // As selections: gcc takes the widest masks apart lane by lane to combine them.
                const auto owned = lane_numbers<Wide>() < real(end - n);
                const Wide level_set = owned ? point.value(LEVEL_SET) : splat<Wide>(FAR);
                parts += solid_parts(point) & words_where<Wide>(owned);
                cells += words_of(may_set_the_pace(level_set) ? splat<Wide>(1) : Wide{});
            }
            for (int lane = 0; lane < WIDE; ++lane) solid += parts[lane], front += cells[lane];
        }
    };
    const Span rows = {first_row * grid.stride[1], end_row * grid.stride[1], first_row, end_row};
    for_spans_of_phase(grid, fields, rows, true, false, [&](const Spans& spans) INLINE_LAMBDA {
        for (const Span span : spans) for_each_row_of(grid, span, tally_row);
    });
    __atomic_fetch_add(tallies + SOLID_TALLY, solid, __ATOMIC_RELAXED);
    __atomic_fetch_add(tallies + FRONT_TALLY, front, __ATOMIC_RELAXED);
}

template <class Visit>
INLINE void for_each_site_in_rows(const Grid& grid, const Context& context, offset begin, offset end, Visit visit) {
    const auto x_of = [&](offset row) { return int(grid.x_axis == 0 ? row / grid.cells[1] : row); };
    const int from = grid.x_axis == 2 ? 0 : x_of(begin), to = grid.x_axis == 2 ? grid.x_cells : x_of(end - 1) + 1;
    const int stop = first_site_from(grid, context.table, context.shifts, to);
    for (int number = first_site_from(grid, context.table, context.shifts, from); number < stop; ++number) {
        const Cell cell = Site(grid, context.table, number).cell(grid, context.shifts);
        const offset row = offset(cell.index[0]) * grid.cells[1] + cell.index[1];
        if (row >= begin && row < end) visit(number);
    }
}

static void raise_floor(const Grid& grid, const Context& context, const Fields& fields, int number, real radius, Cell centre) {
    const Site site(grid, context.table, number);
    int from[3], to[3];
    for (int a = 0; a < 3; ++a)
        from[a] = larger(0, centre.index[a] - FLOOR_REACH), to[a] = smaller(grid.cells[a], centre.index[a] + FLOOR_REACH + 1);
    for (int i = from[0]; i < to[0]; ++i)
        for (int j = from[1]; j < to[1] && from[2] < to[2]; ++j) {
            for (int k = from[2]; k < to[2]; ++k) {
                const Cell cell = {{i, j, k}};
                const offset slot = slot_of(grid, cell);
                const real floor = floor_of(site, radius, {i - centre.index[0], j - centre.index[1], k - centre.index[2]});
                if (!(floor > -context.c.level_set_limit && floor >= fields.field[LEVEL_SET][slot])) continue;
                if (!is_molten(grid, context, cell)) continue;
                fields.field[LEVEL_SET][slot] = floor, *grain_at(fields.field, slot) = grain_of_site(grid, number);
                activate_around<TILE>(fields.active, slot, neighbours_of(grid, cell));
            }
            fill_band_ghosts(grid, fields, row_at(grid, i, j).start);
        }
}

// Adds to the tallies, which an update leaves at 0.
static void tally_rows(const Solver& solver, const Context& context, const Fields& fields, offset begin, offset end) {
    if (has_own_heat(context.c)) tally_solid(*solver.grid, fields, begin, end, solver.tallies);
    for_each_site_in_rows(*solver.grid, context, begin, end, [&](int number) {
        if (readiness_of(*solver.grid, context, fields.field, number) >= 1)
            __atomic_fetch_or(solver.tallies + word_of_site(number), bit_of_site(number), __ATOMIC_RELAXED);
    });
}

// The context has the step's own parameters.
static void update_global_state(Solver& solver, const Context& context) {
    const Grid& grid = *solver.grid;
    if (has_own_heat(context.c)) update_heat(grid, context, solver.tallies, solver.table + grid.state_at);
    int kept = 0;
    for (int n = 0; n < solver.growing_count; ++n)
        if (update_site(grid, context, solver.tallies, solver.table, solver.growing[n])) solver.growing[kept++] = solver.growing[n];
    for (int first = 0; first < grid.sites; first += 64)
        for (Tally fired = solver.tallies[word_of_site(first)]; fired; fired &= fired - 1)
            update_site(grid, context, solver.tallies, solver.table, solver.growing[kept++] = first + __builtin_ctzll(fired));
    solver.growing_count = kept;
    // Of equal floors the last site's must win, as it does after a resume.
    qsort(solver.growing, kept, sizeof(int), [](const void* a, const void* b) { return *(const int*)a - *(const int*)b; });
    __builtin_memset(solver.tallies, 0, (FIRED_TALLIES + (grid.sites + 63) / 64) * sizeof(Tally));
}

static void list_growing_sites(Solver& solver) {
    solver.growing_count = 0;
    for (int number = 0; number < solver.grid->sites; ++number)
        if (is_growing(solver.table[radius_at(*solver.grid, number)])) solver.growing[solver.growing_count++] = number;
}

static void raise_floors(const Solver& solver, const Context& context, const Fields& fields, int since_update) {
    const Grid& grid = *solver.grid;
    for (const int* number = solver.growing; number < solver.growing + solver.growing_count; ++number)
        for_each_image(grid, Site(grid, context.table, *number).cell(grid, context.shifts), [&](Cell centre) {
            raise_floor(grid, context, fields, *number, radius_now(grid, context, *number, since_update), centre);
        });
}

static float fastest_site(const Solver& solver, const Context& context) {
    real fastest = 0;
    for_each_site_in_rows(*solver.grid, context, 0, row_count(*solver.grid), [&](int number) {
        fastest = larger(speed_of_site(*solver.grid, context, solver.buffers[solver.current].field, number), fastest);
    });
    return float(fastest);
}
