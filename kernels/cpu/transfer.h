// Copies between the padded fields and a packed box: all its logits, then all its temperatures.
#pragma once
#include "rows.h"

// Calls visit(row, logits, temperatures) with the packed values of each row of the box.
template <class Value, class Visit>
INLINE void for_each_row_in(const Grid& grid, const Box& box, Value* packed, Visit visit) {
    const offset length = box.end[2] - box.begin[2];
    const offset cells = length * (box.end[1] - box.begin[1]) * (box.end[0] - box.begin[0]);
    for (int i = box.begin[0]; i < box.end[0]; ++i)
        for (int j = box.begin[1]; j < box.end[1]; ++j, packed += length) visit(row_at(grid, i, j), packed, packed + cells);
}

static void read_rows(const Grid& grid, const Fields& fields, const Box& box, real* packed) {
    const size_t bytes = (box.end[2] - box.begin[2]) * sizeof(real);
    for_each_row_in(grid, box, packed, [&](const Row& row, real* logits, real* temperatures) {
        __builtin_memcpy(logits, fields.logit + row.start + 1 + box.begin[2], bytes);
        __builtin_memcpy(temperatures, fields.temperature + row.start + 1 + box.begin[2], bytes);
    });
}

// Pure phase that stays as it is wakes no tile, which keeps the halos of MPI ranks cheap.
static void write_rows(const Grid& grid, const Coefficients& c, const Fields& fields, const Box& box, const real* packed) {
    const int begin = box.begin[2] + 1, end = box.end[2] + 1;
    for_each_row_in(grid, box, packed, [&](const Row& row, const real* logits, const real* temperatures) {
        real* logit = fields.logit + row.start;
        for (int tile = begin / TILE * TILE; tile < end; tile += TILE) {
            const int first = larger(tile, begin), last = smaller(tile + TILE, end) - 1;
            bool is_settled = true;
            for (int column = first; column <= last; ++column) {
                is_settled &= logit[column] == logits[column - begin] && __builtin_fabs(logit[column]) >= c.logit_limit;
                logit[column] = logits[column - begin];
            }
            if (is_settled) continue;
            store(fields.minority + row.start + tile, signed_minority(load<Tile>(logit + tile)));
            const int tile_ends[] = {first, last};
            for (const int column : tile_ends) {
                const Cell cell = {{row.cell.index[0], row.cell.index[1], column - 1}};
                wake_around<TILE>(fields.listed, row.start + column, reach_of(grid, cell));
            }
        }
        __builtin_memcpy(fields.temperature + row.start + begin, temperatures, (end - begin) * sizeof(real));
        fill_all_ends(grid, fields, row.start);
    });
}
