// Copies between the padded fields and a packed box: all its logits, then all its temperatures.
#include "threads.h"
#include "physics.h"

INLINE offset cells_in(const Box& box) {
    return offset(box.end[0] - box.begin[0]) * (box.end[1] - box.begin[1]) * (box.end[2] - box.begin[2]);
}

INLINE Cell cell_in(const Box& box, offset number) {
    const int rows = box.end[1] - box.begin[1], length = box.end[2] - box.begin[2];
    const offset row = number / length;
    return {{box.begin[0] + int(row / rows), box.begin[1] + int(row % rows), box.begin[2] + int(number % length)}};
}

extern "C" __global__ void read_box(Grid grid, Box box, const real* __restrict__ logit,
                                    const real* __restrict__ temperature, real* __restrict__ packed) {
    const offset cells = cells_in(box);
    for (offset number = thread_number(); number < cells; number += thread_count()) {
        const offset slot = slot_of(grid, cell_in(box, number));
        packed[number] = logit[slot];
        packed[cells + number] = temperature[slot];
    }
}

extern "C" __global__ void write_box(Grid grid, Box box, const real* __restrict__ packed, real* __restrict__ logit,
                                     real* __restrict__ minority, real* __restrict__ temperature,
                                     unsigned char* __restrict__ listed) {
    const offset cells = cells_in(box);
    for (offset number = thread_number(); number < cells; number += thread_count()) {
        const Cell cell = cell_in(box, number);
        const offset slot = slot_of(grid, cell);
        logit[slot] = packed[number];
        minority[slot] = signed_minority(packed[number]);
        temperature[slot] = packed[cells + number];
        wake_around<TILE>(listed, slot, reach_of(grid, cell));
    }
}
