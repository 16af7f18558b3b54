// How a team of threads takes the steps of one call.
#pragma once
#include "frame.h"
#include "global_update.h"
#include "step.h"
#include "temporal_blocking.h"
#include "thread_team.h"

INLINE Context context_of(const Solver& solver, const StepParameters* of_components) {
    return context_of(*solver.grid, *solver.coefficients, of_components, solver.table, solver.shifts);
}

// From the parameters of each component.
static bool diffuse_alike(const Solver& solver, const StepParameters* a, const StepParameters* b) {
    bool are_alike = true;
    for (int n = 0; n < components_of(*solver.grid, DIFFUSING); ++n)
        are_alike &= steps_are_alike(a[n], b[n]) && walls_are_alike(a[n], b[n]);
    return are_alike;
}

// Each member moves some of the fields.
static void shift_fields(const Solver& solver, const Context& context, const StepParameters* following, int buffer, int member,
                         int members) {
    const Fields &fields = solver.buffers[buffer], &other = solver.buffers[1 - buffer];
    for_each_array<FIELDS>(*solver.grid, [&](int field, int component, int number) {
        if (number % members == member)
            shift_array(*solver.grid, context, following, fields, other, solver.dropped, field, component, number);
    });
    if (member == members - 1) shift_active_flags(*solver.grid, fields.active);
}

// Some steps that one call takes, with the parameters of each and of one more.
struct Steps {
    long long first, count;
    const StepParameters* all_parameters;
    int components, frame_interval;
    const Part* parts;
    int part_count;

    const StepParameters* parameters(long long number) const { return all_parameters + number * components; }
};

// What follows a substep: the update if it is due, and the floors.
static void update_after(Solver& solver, const StepParameters* parameters, long long substep, const Fields& fields) {
    if (is_update_due(substep))
        update_global_state(solver, bare_context_of(*solver.grid, *solver.coefficients, parameters, solver.table, solver.shifts));
    raise_floors(solver, context_of(solver, parameters), fields, int((substep + 1) % GLOBAL_INTERVAL));
}

// What the members of a team share while they step.
struct Teamwork {
    ThreadTeam team;
    WorkQueues queues[2];
    Wavefronts wavefronts;
    long long passed_in_step = -1;
};

// One member's work. Steps are numbered from the call's first.
// The frame is checked before each step that ends on a multiple of its interval, and moves after it.
class Stepper {
    Solver& solver;
    const Steps& steps;
    Teamwork& shared;
    ThreadTeam& team;
    const int member;
    const Grid grid;
    const Tiling tiling;
    BandBatch batch;
    long long first_after_shift;

    int buffer_before(long long number) const { return (solver.current + number) % 2; }

    Step step_at(long long number) const {
        const StepParameters *parameters = steps.parameters(number), *following = steps.parameters(number + 1),
                             *earlier = number ? steps.parameters(number - 1) : solver.latest;
        const Context context = context_of(solver, parameters);
        const bool random_bits_are_stale =
            number == first_after_shift || noise_of(*earlier).keys[1] != noise_of(*parameters).keys[0];
        const bool is_steady =
            !has_noise(context) && diffuse_alike(solver, earlier, parameters) && diffuse_alike(solver, parameters, following);
        const Fields &now = solver.buffers[buffer_before(number)], &next = solver.buffers[buffer_before(number + 1)];
        return {grid, context, following, now, next, solver.random_bits, random_bits_are_stale, is_steady};
    }

    void step_chunk(const Step& step, long long number, int chunk) {
        const offset begin = first_row(tiling, chunk), end = end_row(tiling, grid, chunk);
        const long long substep = steps.first + number, count = solver.steps_taken + number;
        // This reads the list, which the step empties.
        if (steps.frame_interval && (substep + 1) % steps.frame_interval == 0 && tip_has_passed(grid, step.now, begin, end))
            __atomic_store_n(&shared.passed_in_step, number, __ATOMIC_RELAXED);
        if (solver.updates_itself && is_update_due(substep)) tally_rows(solver, step.context, step.now, begin, end);
        // A neighbour's change in this very step may be seen too, which only costs time.
        const bool is_unchanging =
            step.is_steady && number != first_after_shift && holds_all_around(tiling, chunk, [&](int other) {
                return __atomic_load_n(&solver.changed_in[other], __ATOMIC_RELAXED) < count - 1;
            });
        int cost = 0;
        for (const Part* part = steps.parts; part < steps.parts + steps.part_count; ++part) {
            const Outcome outcome = step_rows(step, begin, end, *part, is_unchanging, batch);
            if (outcome.has_changed) __atomic_store_n(&solver.changed_in[chunk], count, __ATOMIC_RELAXED);
            cost += outcome.cost;
        }
        __atomic_store_n(&solver.chunk_costs[chunk], cost, __ATOMIC_RELAXED);
    }

    // All layers have taken this step.
    void move_frame_after(long long number) {
        if (__atomic_load_n(&shared.passed_in_step, __ATOMIC_RELAXED) != number) return;
        const Step step = step_at(number);
        shift_fields(solver, step.context, step.following, buffer_before(number + 1), member, team.size());
        team.barrier();
        if (member == 0) ++solver.shifts;
        first_after_shift = number + 1;
        team.barrier();
    }

    void take_in_slabs(long long begin, long long end) {
        Slabs slabs(tiling, steps.first + begin, end - begin, steps.frame_interval);
        const auto plan = [&](int turn) {
            if (member == 0 && team.size() > 1 && !slabs.are_done())
                shared.queues[turn].plan(team.size(), slabs.first_chunk(), slabs.end_chunk(), solver.chunk_costs);
        };
        plan(0);
        team.barrier();
        for (int turn = 0; !slabs.are_done(); turn = 1 - turn) {
            const Slabs round = slabs;
            slabs.advance();
            plan(1 - turn);
            const long long number = begin + round.step();
            const Step step = step_at(number);
            const auto take = [&](int chunk) {
                batch.lookahead.aim(grid, step.now, end_row(tiling, grid, chunk), tiling.chunk_rows, 1);
                step_chunk(step, number, chunk);
            };
            if (team.size() > 1) shared.queues[turn].take(member, team.size(), take);
            else
                for (int chunk = round.first_chunk(); chunk < round.end_chunk(); ++chunk) take(chunk);
            team.barrier();
            if (round.ends_block()) move_frame_after(number);
        }
    }

    void take_in_wavefronts(long long begin, long long end) {
        for (int depth; begin < end; begin += depth) {
            depth = steps_in_block(tiling, steps.first + begin, end - begin, steps.frame_interval);
            const auto take = [&](int lag, int layer) {
                const Step step = step_at(begin + lag);
                for (int n = 0; n < tiling.chunks_per_layer; ++n)
                    step_chunk(step, begin + lag, layer * tiling.chunks_per_layer + n);
            };
            if (member == 0) shared.wavefronts.plan(tiling, team.size(), solver.chunk_costs);
            team.barrier();
            shared.wavefronts.sweep(member, depth, take, [&](int layer, int direction) {
                batch.lookahead.aim(grid, solver.buffers[buffer_before(begin)], offset(layer) * tiling.layer_rows,
                                    tiling.layer_rows, direction);
            });
            team.barrier();
            shared.wavefronts.close_seam(member, depth, take);
            team.barrier();
            move_frame_after(begin + depth - 1);
        }
    }

    void take(long long begin, long long end) {
        if (tiling.has_wavefronts && end - begin > 1) take_in_wavefronts(begin, end);
        else take_in_slabs(begin, end);
    }

public:
    Stepper(Solver& solver, const Steps& steps, Teamwork& shared, int member, bool has_just_shifted)
        : solver(solver),
          steps(steps),
          shared(shared),
          team(shared.team),
          member(member),
          grid(*solver.grid),
          tiling(*solver.tiling),
          batch(grid, solver.kind_of, solver.kinds),
          first_after_shift(has_just_shifted ? 0 : -1) {}

    void take_all() {
        if (!solver.updates_itself) return take(0, steps.count);
        // The global update needs all layers at the same step, and so do the floors of nuclei.
        for (long long begin = 0, end; begin < steps.count; begin = end) {
            const long long to_update = GLOBAL_INTERVAL - (steps.first + begin) % GLOBAL_INTERVAL;
            end = smaller(steps.count, begin + (solver.growing_count ? 1 : to_update));
            take(begin, end);
            if (member == 0)
                update_after(solver, steps.parameters(end - 1), steps.first + end - 1, solver.buffers[buffer_before(end)]);
            team.barrier();
        }
    }
};
