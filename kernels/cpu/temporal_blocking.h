// Temporal blocking: the order in which chunks of rows take their steps. gpupf/backends/tiling.py has the `Tiling`.
#pragma once
#include "rows.h"
#include "thread_team.h"

INLINE offset first_row(const Tiling& tiling, int chunk) {
    return offset(chunk / tiling.chunks_per_layer) * tiling.layer_rows +
           chunk % tiling.chunks_per_layer * tiling.chunk_rows;
}

INLINE offset end_row(const Tiling& tiling, const Grid& grid, int chunk) {
    return smaller(first_row(tiling, chunk + 1), row_count(grid));
}

INLINE int chunk_of(const Tiling& tiling, offset row) {
    return int(row / tiling.layer_rows * tiling.chunks_per_layer + row % tiling.layer_rows / tiling.chunk_rows);
}

// Whether test(chunk) holds for a chunk and all that it touches.
template <class Test>
INLINE bool holds_all_around(const Tiling& tiling, int chunk, Test test) {
    const auto beside = [](int index, int side, int count, bool wraps) {
        return index + side < 0 || index + side == count ? (wraps ? count - 1 - index : index) : index + side;
    };
    const int layer = chunk / tiling.chunks_per_layer, place = chunk % tiling.chunks_per_layer;
    for (int n = 4; n < 13; ++n)
        if (!test(beside(layer, n / 3 % 3 - 1, tiling.layers, tiling.layers_wrap) * tiling.chunks_per_layer +
                  beside(place, n % 3 - 1, tiling.chunks_per_layer, tiling.chunks_wrap)))
            return false;
    return true;
}

// A block is the steps that a layer takes while it is in the cache. Each further step of a block lies one layer further
// back, where all that it reads is ready, and nothing that it overwrites is still needed. The frame can move only when
// all layers have taken the same steps.
INLINE int steps_in_block(const Tiling& tiling, long long first_step, long long steps_left, int frame_interval) {
    const int steps = int(smaller<long long>(tiling.depth, steps_left));
    return frame_interval ? smaller(steps, frame_interval - int(first_step % frame_interval)) : steps;
}

// Each member of a team sweeps through layers of its own, so that they stay in its own cache. Two members start at the
// ends of a range and go on until they meet, which balances their work. Each sweep is a trapezoid in layers and steps,
// so triangles are left at the seams. The grid's two ends count as one seam, which also serves a periodic axis.
class Wavefronts {
    int layers = 0, members = 0, least = 0;
    int edges[MAX_THREADS + 1];  // where each member's layers begin
    struct alignas(64) {
        int layers;
    } unclaimed[MAX_THREADS / 2];

public:
    void plan(const Tiling& tiling, int team_size, const int* chunk_costs) {
        layers = tiling.layers, members = team_size, least = 2 * (tiling.depth - 1);
        const auto cost = [&](int layer) {
            long long sum = 1;
            for (int n = 0; n < tiling.chunks_per_layer; ++n) sum += chunk_costs[layer * tiling.chunks_per_layer + n];
            return sum;
        };
        long long total = 0, given = 0;
        for (int layer = 0; members > 2 && layer < layers; ++layer) total += cost(layer);
        edges[0] = 0;
        for (int first = 0; first < members; first += 2) {
            const int after = smaller(first + 2, members), needed = edges[first] + least * (after - first);
            int end = after == members ? layers : edges[first];
            while (end < needed || (end < layers - least * (members - after) && given * members < total * after))
                given += cost(end++);
            edges[after] = end, unclaimed[first / 2].layers = end - needed;
        }
    }

    // Both call take(lag, layer), where the lag numbers the block's steps. announce(layer, direction) tells which is next.
    template <class Take, class Announce>
    void sweep(int member, int steps, Take take, Announce announce) {
        const bool rises = member % 2 == 0;
        const int start = rises ? edges[member] : edges[member + 1] - 1, direction = rises ? 1 : -1;
        int swept = 0;
        for (; swept < least || __atomic_sub_fetch(&unclaimed[member / 2].layers, 1, __ATOMIC_RELAXED) >= 0; ++swept) {
            announce(start + direction * (swept + 1), direction);
            for (int lag = 0; lag < steps && 2 * lag <= swept; ++lag) take(lag, start + direction * (swept - lag));
        }
        if (!rises) edges[member] = start + 1 - swept;
    }

    template <class Take>
    void close_seam(int member, int steps, Take take) const {
        for (int swept = 0; swept < 2 * (steps - 1); ++swept)
            for (int lag = swept / 2 + 1; lag < steps; ++lag) take(lag, (edges[member] + swept - lag + layers) % layers);
    }
};

// For layers that are too few or too large for that, the whole team steps one slab of them at a time. A round is one
// step of one slab, whose chunks may run side by side.
class Slabs {
    const Tiling& tiling;
    const long long first_step, steps;
    const int frame_interval;
    long long block_start = 0;
    int block_steps = 0, slab = 0, lag = 0;

    int layer_at(int slabs) const { return smaller(larger(slabs * tiling.slab_layers - lag, 0), tiling.layers); }

    void start_block() {
        block_start += block_steps, slab = lag = 0;
        block_steps = steps_in_block(tiling, first_step + block_start, steps - block_start, frame_interval);
    }

public:
    Slabs(const Tiling& tiling, long long first_step, long long steps, int frame_interval)
        : tiling(tiling), first_step(first_step), steps(steps), frame_interval(frame_interval) {
        start_block();
    }

    bool are_done() const { return block_start == steps; }
    long long step() const { return block_start + lag; }
    int first_chunk() const { return layer_at(slab) * tiling.chunks_per_layer; }
    int end_chunk() const { return layer_at(slab + 1) * tiling.chunks_per_layer; }
    bool ends_block() const { return lag == block_steps - 1 && layer_at(slab + 1) == tiling.layers; }

    void advance() {
        if (ends_block()) return start_block();
        do {
            if (++lag == block_steps) lag = 0, ++slab;
        } while (first_chunk() == end_chunk());
    }
};
