// The entry points of the cpu backend, which gpupf/backends/cpu.py calls.
#include "measure.h"
#include "remelting.h"
#include "stepping.h"
#include "transfer.h"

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

// There are parameters for each step, and one more. A single step may take several calls, the last of which `completes` it.
void advance(Solver* solver, long long first_step, long long count, int frame_interval, const StepParameters* all_parameters,
             const Part* parts, int part_count, int completes) {
    const Grid grid = *solver->grid;
    const Steps steps = {first_step, count, all_parameters, components_of(grid, DIFFUSING), frame_interval, parts, part_count};
    // What lies beyond the rows' ends may have been filled in for other parameters.
    if (is_active(grid, 4) || is_active(grid, 5))
        fill_components_ghosts(grid, all_parameters, solver->buffers[solver->current], 0, row_count(grid));
    const bool has_just_shifted = solver->shifts != solver->latest_shifts;
    Teamwork shared;
    shared.team.run(solver->threads, [&](int member) {
        const FlushDenormals flush;
        Stepper(*solver, steps, shared, member, has_just_shifted).take_all();
    });
    if (!completes) return;
    solver->current = (solver->current + count) % 2, solver->steps_taken += count;
    solver->latest_shifts = solver->shifts - (shared.passed_in_step == count - 1);
    __builtin_memcpy(solver->latest, steps.parameters(count - 1), steps.components * sizeof(StepParameters));
}

// These two are for a caller that must add up the tallies of several ranks.
void take_tallies(const Solver* solver, const StepParameters* parameters) {
    const Context context = context_of(*solver, parameters);
    for_each_chunk(*solver, solver->tiling->chunk_rows, [&](offset, offset begin, offset end) {
        tally_rows(*solver, context, solver->buffers[solver->current], begin, end);
    });
}

void update(Solver* solver, long long substep) {
    const FlushDenormals flush;
    update_after(*solver, solver->latest, substep, solver->buffers[solver->current]);
}

// It follows the latest step.
void remelt(Solver* solver, int chunk_rows) {
    // As after a shift, the next step draws its random bits anew: the solid that melts here has none.
    solver->latest_shifts = -1;
    for_each_chunk(*solver, chunk_rows, [&](offset, offset begin, offset end) {
        remelt_rows(*solver->grid, context_of(*solver, solver->latest), solver->buffers[solver->current], begin, end);
    });
}

void take_in_global_state(Solver* solver) { list_growing_sites(*solver); }

int check_frame(const Solver* solver) {
    const FlushDenormals flush;
    return tip_has_passed(*solver->grid, solver->buffers[solver->current], 0, row_count(*solver->grid));
}

void shift_frame(Solver* solver) {
    const FlushDenormals flush;
    shift_fields(*solver, context_of(*solver, solver->latest), solver->latest, solver->current, 0, 1);
    ++solver->shifts, solver->latest_shifts = -1;
}

// Fills one set of totals per chunk. Chunks that ignore the thread count keep the sums the same.
void measure(const Solver* solver, int component, int chunk_rows, double* totals) {
    Context context = context_of(*solver, solver->latest);
    context.component = component;
    for_each_chunk(*solver, chunk_rows, [&](offset chunk, offset begin, offset end) {
        measure_rows(*solver->grid, context, solver->buffers[solver->current], begin, end, totals + chunk * TOTALS);
    });
}

// Fills one speed per chunk.
void fastest_fronts(const Solver* solver, int chunk_rows, float* speeds) {
    const Context context = context_of(*solver, solver->latest);
    for_each_chunk(*solver, chunk_rows, [&](offset chunk, offset begin, offset end) {
        speeds[chunk] = fastest_front_in(*solver->grid, context, solver->buffers[solver->current], begin, end);
    });
    const FlushDenormals flush;
    speeds[0] = larger(speeds[0], fastest_site(*solver, context));
}

// The boxes' values follow one another. `chosen` has a bit for each stored array.
void read_boxes(const Solver* solver, const Box* boxes, int count, real* packed, unsigned long long chosen, int is_turned) {
    for (const Box* box = boxes; box < boxes + count; ++box)
        for_each_array<STORED>(*solver->grid, [&](int n, int component, int number) {
            if (!(chosen >> number & 1)) return;
            const real* array = solver->buffers[solver->current].field[n] + component * solver->grid->pitch;
            (is_turned ? read_turned : read_rows)(*solver->grid, array, *box, packed);
            packed += cells_in(*box);
        });
}

void write_boxes(const Solver* solver, const Box* boxes, int count, const real* packed) {
    const FlushDenormals flush;
    const Grid& grid = *solver->grid;
    const Fields& fields = solver->buffers[solver->current];
    for (const Box* box = boxes; box < boxes + count; packed += stored_arrays(grid) * cells_in(*box++))
        write_rows(grid, context_of(*solver, solver->latest), fields, solver->buffers[1 - solver->current], *box, packed, [&](const Row& row) {
            const offset number = offset(row.cell.index[0]) * grid.cells[1] + row.cell.index[1];
            solver->changed_in[chunk_of(*solver->tiling, number)] = solver->steps_taken;
        });
}
}
