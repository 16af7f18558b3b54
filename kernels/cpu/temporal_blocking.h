// Temporal blocking: the order in which chunks of rows take their steps. gpupf/backends/tiling.py has the `Tiling`.
#pragma once
#include "rows.h"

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

// A round is one step of one slab, whose chunks may run side by side. Each further step of a block lies one layer
// further back, where all that it reads is ready, and nothing that it overwrites is still needed.
class TemporalBlocks {
    const Tiling& tiling;
    const long long first_step, steps;
    const int frame_interval;
    long long block_start = 0;
    int block_steps = 0, slab = 0, lag = 0;

    int layer_at(int slabs) const { return smaller(larger(slabs * tiling.slab_layers - lag, 0), tiling.layers); }

    // The frame can move only when all layers have taken the same steps.
    void start_block() {
        block_start += block_steps, slab = lag = 0;
        block_steps = int(smaller<long long>(tiling.depth, steps - block_start));
        if (frame_interval)
            block_steps = smaller(block_steps, frame_interval - int((first_step + block_start) % frame_interval));
    }

public:
    TemporalBlocks(const Tiling& tiling, long long first_step, long long steps, int frame_interval)
        : tiling(tiling), first_step(first_step), steps(steps), frame_interval(frame_interval) { start_block(); }

    bool are_done() const { return block_start == steps; }
    long long step() const { return block_start + lag; }
    int first_chunk() const { return layer_at(slab) * tiling.chunks_per_layer; }
    int end_chunk() const { return layer_at(slab + 1) * tiling.chunks_per_layer; }
    bool ends_block() const { return lag == block_steps - 1 && layer_at(slab + 1) == tiling.layers; }
    bool checks_frame() const { return frame_interval && (first_step + step() + 1) % frame_interval == 0; }

    void advance() {
        if (ends_block()) return start_block();
        do {
            if (++lag == block_steps) lag = 0, ++slab;
        } while (first_chunk() == end_chunk());
    }
};
