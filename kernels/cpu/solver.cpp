// The entry points of the cpu backend, which gpupf/backends/cpu.py calls.
#include "frame.h"
#include "measure.h"
#include "temporal_blocking.h"
#include "step.h"
#include "thread_team.h"
#include "transfer.h"

INLINE Context context_of(const Solver& solver, const StepParameters& parameters) {
    return {*solver.coefficients, parameters, solver.table, solver.shifts, solver.grid->x_axis};
}

static bool diffuse_alike(const StepParameters& a, const StepParameters& b) {
    return step_fraction_of(a) == step_fraction_of(b) && walls_are_alike(a, b);
}

// `count` is that of the step among all that the solver has taken.
static void step_chunk(const Solver& solver, const Step& step, long long count, bool may_skip, int chunk,
                       const Part* parts, int part_count, BandBatch& batch) {
    const Tiling& tiling = *solver.tiling;
    // A neighbour's change in this very step may be seen too, which only costs time.
    const bool is_unchanging = may_skip && holds_all_around(tiling, chunk, [&](int other) {
        return __atomic_load_n(&solver.changed_in[other], __ATOMIC_RELAXED) < count - 1;
    });
    const offset begin = first_row(tiling, chunk), end = end_row(tiling, step.grid, chunk);
    int cost = 0;
    for (const Part* part = parts; part < parts + part_count; ++part) {
        const Outcome outcome = step_rows(step, begin, end, *part, is_unchanging, batch);
        if (outcome.has_changed) __atomic_store_n(&solver.changed_in[chunk], count, __ATOMIC_RELAXED);
        cost += outcome.cost;
    }
    __atomic_store_n(&solver.chunk_costs[chunk], cost, __ATOMIC_RELAXED);
}

// Each member moves some of the fields.
static void shift_fields(const Solver& solver, const Context& context, const StepParameters& following, int buffer,
                         int member, int members) {
    const Fields &fields = solver.buffers[buffer], &other = solver.buffers[1 - buffer];
    for (int n = member; n < FIELDS; n += members)
        shift_field(*solver.grid, context, following, fields, other, solver.dropped, n);
    if (member == members - 1) shift_active_flags(*solver.grid, fields.active);
}

// Calls visit(chunk, first row, end row) for all rows, on the solver's threads.
template <class Visit>
static void for_each_chunk(const Solver& solver, int chunk_rows, Visit visit) {
    const offset rows = row_count(*solver.grid), chunks = (rows + chunk_rows - 1) / chunk_rows;
    int next_chunk = 0;
    ThreadTeam().run(solver.threads, [&](int) {
        const FlushDenormals flush;
        for (offset chunk; (chunk = __atomic_fetch_add(&next_chunk, 1, __ATOMIC_RELAXED)) < chunks;)
            visit(chunk, chunk * chunk_rows, smaller((chunk + 1) * chunk_rows, rows));
    });
}

extern "C" {

int vector_bytes() { return sizeof(Wide); }
int tile_slots() { return TILE; }
int tile_kinds_bytes() { return TILE_KINDS * sizeof(TileKind); }

void set_up(const Solver* solver) { classify_tiles(*solver->grid, solver->kind_of, solver->kinds); }

#if defined(__clang__)
const char* compiler_name() { return "clang " __clang_version__; }
#else
const char* compiler_name() { return "gcc " __VERSION__; }
#endif

// The frame is checked before each step that ends on a multiple of `frame_interval`, and moves after it.
// There are parameters for each step, and one more. A single step may take several calls, the last of which `completes` it.
void advance(Solver* solver, long long first_step, long long steps, int frame_interval,
             const StepParameters* all_parameters, const Part* parts, int part_count, int completes) {
    const Grid grid = *solver->grid;
    const Tiling tiling = *solver->tiling;
    // What lies beyond the rows' ends may have been filled in for other parameters.
    if (is_active(grid, 4) || is_active(grid, 5))
        fill_diffusing_ghosts(grid, all_parameters[0], solver->buffers[solver->current].field[DIFFUSING], 0,
                              row_count(grid));
    ThreadTeam team;
    WorkQueues queues[2];
    long long passed_in_step = -1;

    team.run(solver->threads, [&](int member) {
        const FlushDenormals flush;
        BandBatch batch(grid, solver->kind_of, solver->kinds);
        TemporalBlocks blocks(tiling, first_step, steps, frame_interval);
        const auto plan = [&](int turn) {
            if (member == 0 && team.size() > 1 && !blocks.are_done())
                queues[turn].plan(team.size(), blocks.first_chunk(), blocks.end_chunk(), solver->chunk_costs);
        };
        plan(0);
        team.barrier();
        long long first_after_shift = solver->shifts == solver->latest_shifts ? -1 : 0;
        for (int turn = 0; !blocks.are_done(); turn = 1 - turn) {
            const TemporalBlocks round = blocks;
            blocks.advance();
            plan(1 - turn);

            const long long number = round.step();
            const int current = (solver->current + number) % 2;
            const StepParameters &earlier = number ? all_parameters[number - 1] : *solver->latest,
                                 &parameters = all_parameters[number];
            const bool has_shifted = number == first_after_shift, checks_frame = round.checks_frame();
            const bool random_bits_are_stale = has_shifted || noise_of(earlier).keys[1] != noise_of(parameters).keys[0];
            const Step step = {grid,
                               context_of(*solver, parameters),
                               all_parameters[number + 1],
                               solver->buffers[current],
                               solver->buffers[1 - current],
                               solver->random_bits,
                               random_bits_are_stale};
            const bool may_skip = !BULK_LOCAL_FIELDS && !has_shifted && !has_noise(step.context) &&
                                  diffuse_alike(earlier, parameters) && diffuse_alike(parameters, step.following);
            const auto take = [&](int chunk) {
                // This reads the list, which the step empties.
                if (checks_frame &&
                    tip_has_passed(grid, step.now, first_row(tiling, chunk), end_row(tiling, grid, chunk)))
                    __atomic_store_n(&passed_in_step, number, __ATOMIC_RELAXED);
                step_chunk(*solver, step, solver->steps_taken + number, may_skip, chunk, parts, part_count, batch);
            };
            if (team.size() > 1) queues[turn].take(member, team.size(), take);
            else for (int chunk = round.first_chunk(); chunk < round.end_chunk(); ++chunk) take(chunk);
            team.barrier();

            if (!round.ends_block() || __atomic_load_n(&passed_in_step, __ATOMIC_RELAXED) != number) continue;
            shift_fields(*solver, step.context, step.following, 1 - current, member, team.size());
            if (member == 0) ++solver->shifts;
            first_after_shift = number + 1;
            team.barrier();
        }
    });
    if (!completes) return;
    solver->current = (solver->current + steps) % 2, solver->steps_taken += steps;
    solver->latest_shifts = solver->shifts - (passed_in_step == steps - 1);
    *solver->latest = all_parameters[steps - 1];
}

int check_frame(const Solver* solver) {
    const FlushDenormals flush;
    return tip_has_passed(*solver->grid, solver->buffers[solver->current], 0, row_count(*solver->grid));
}

void shift_frame(Solver* solver) {
    const FlushDenormals flush;
    shift_fields(*solver, context_of(*solver, *solver->latest), *solver->latest, solver->current, 0, 1);
    ++solver->shifts, solver->latest_shifts = -1;
}

// Fills one set of totals per chunk. Chunks that ignore the thread count keep the sums the same.
void measure(const Solver* solver, int chunk_rows, double* totals) {
    for_each_chunk(*solver, chunk_rows, [&](offset chunk, offset begin, offset end) {
        measure_rows(*solver->grid, context_of(*solver, {}), solver->buffers[solver->current], begin, end,
                     totals + chunk * TOTALS);
    });
}

// Fills one speed per chunk.
void fastest_fronts(const Solver* solver, int chunk_rows, float* speeds) {
    for_each_chunk(*solver, chunk_rows, [&](offset chunk, offset begin, offset end) {
        speeds[chunk] = fastest_front_in(*solver->grid, solver->buffers[solver->current], begin, end);
    });
}

// The boxes' values follow one another.
void read_boxes(const Solver* solver, const Box* boxes, int count, real* packed) {
    for (const Box* box = boxes; box < boxes + count; packed += STORED * cells_in(*box++))
        read_rows(*solver->grid, solver->buffers[solver->current], *box, packed);
}

void write_boxes(const Solver* solver, const Box* boxes, int count, const real* packed) {
    const FlushDenormals flush;
    const Grid& grid = *solver->grid;
    const Fields& fields = solver->buffers[solver->current];
    for (const Box* box = boxes; box < boxes + count; packed += STORED * cells_in(*box++))
        write_rows(grid, context_of(*solver, *solver->latest), fields, *box, packed, [&](const Row& row) {
            const offset number = offset(row.cell.index[0]) * grid.cells[1] + row.cell.index[1];
            solver->changed_in[chunk_of(*solver->tiling, number)] = solver->steps_taken;
        });
}
}
