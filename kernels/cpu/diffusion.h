// The diffusion pass.
#pragma once
#include "noise.h"

// Stretched cells, or further fields in 3D, make a chain of arithmetic that is too long for the processor to overlap with the
// next vector's. So a piece of a row first gets all its sums, and then the rest.
constexpr bool KEEPS_SUMS = OPEN_WALLS || (BULK_LOCAL_FIELDS && !IS_FLAT);
constexpr int PIECE = 512;

// The points of a row, and of any that follow it and are alike.
struct RowOfPoints {
    const Grid& grid;
    const Fields& now;
    const Row& row;
    const unsigned walls;
    const Divisor& x_stride;
    const unsigned* const inflows;  // null without noise

    template <class V>
    MEMBER Point<V, offset> at(offset slot) const {
        const Cell cell = {{row.cell.index[0], row.cell.index[1], int(slot - row.start) - 1}};
        const V x = x_of_slots<V>(grid, x_stride, slot);
        return {grid, now.field, nullptr, slot, along_row(row.neighbours), walls, x, cell};
    }

    MEMBER void prefetch(offset slot) const {
        __builtin_prefetch(now.field[DIFFUSING] + slot + row.neighbours.to[0][2] + row.neighbours.to[1][2] + AHEAD);
        // An alloy diffuses by the phase.
        if (IMPOSED_TEMPERATURE) __builtin_prefetch(now.field[LEVEL_SET] + slot + AHEAD);
    }
};

// Returns bits that are set if a field has changed in place. A vector that is not whole has only its first tile.
INLINE Bits<Wide> diffuse_vector(const Context& context, const Point<Wide, offset>& point, const LayerSums<Wide>& sums,
                                 const Fields& next, bool is_whole) {
    Wide values[FIELDS];
    Bits<Wide> changes = {};
    diffuse_point(context, point, sums, values);
    for_each_bulk_field([&](int field) INLINE_LAMBDA {
        if (field != DIFFUSING) changes |= Bits<Wide>(values[field]) ^ Bits<Wide>(point.value(field));
        real* const target = next.field[field] + point.slot;
        __builtin_prefetch(target + AHEAD, 1);
        if (WIDE == TILE || __builtin_expect(is_whole, 1)) store(target, values[field]);
        else store(target, half_of(values[field], 0));
    });
    return changes;
}

// The sums along a row, each of which is made once, and moved to the lanes beside it.
class SlidingSums {
    Wide below, own, above, after;

public:
    MEMBER void start(const Context& context, const RowOfPoints& points, offset slot, offset) {
        own = layer_sum(context, points.at<Wide>(slot), 0), after = layer_sum(context, points.at<Wide>(slot + WIDE), 0);
        below = straddling<WIDE - 1>(layer_sum(context, points.at<Wide>(slot - WIDE), 0), own), above = straddling<1>(own, after);
    }

    // They are made a vector ahead of their use, or the processor would wait for them.
    MEMBER LayerSums<Wide> next(const Context& context, const RowOfPoints& points, offset slot) {
        points.prefetch(slot);
        const Wide further = layer_sum(context, points.at<Wide>(slot + 2 * WIDE), 0);
        const LayerSums<Wide> sums = {{below, own, above}, sum_within_layer(context, points.at<Wide>(slot))};
        below = straddling<WIDE - 1>(own, after), above = straddling<1>(after, further);
        own = after, after = further;
        return sums;
    }
};

// The same, from a loop of their own over a piece of a row.
class KeptSums {
    // With a vector's room at each end.
    alignas(64) real layers[PIECE + 3 * WIDE], within[PIECE + 3 * WIDE];
    offset first;

public:
    MEMBER void start(const Context& context, const RowOfPoints& points, offset first_slot, offset stop) {
        const offset length = stop - (first = first_slot);
        // Beyond a row's ends only its padding slots look, whose values do not count.
        store(layers, load<Wide>(points.now.field[DIFFUSING] + first - WIDE));
        store(layers + WIDE + length, load<Wide>(points.now.field[DIFFUSING] + stop));
        const bool starts_row = first == points.row.start, ends_row = stop == points.row.start + points.grid.stride[1];
        for (offset n = starts_row ? 0 : -WIDE, end = length + !ends_row; n < end; n += WIDE) {
            points.prefetch(first + n);
            const auto point = points.at<Wide>(first + n);
            const Wide layer = layer_sum(context, point, 0), own = sum_within_layer(context, point);
            store(layers + WIDE + n, layer), store(within + WIDE + n, own);
        }
    }

    MEMBER LayerSums<Wide> next(const Context&, const RowOfPoints&, offset slot) const {
        const offset n = WIDE + slot - first;
        return {{load<Wide>(layers + n - 1), load<Wide>(layers + n), load<Wide>(layers + n + 1)}, load<Wide>(within + n)};
    }
};

// Returns whether a field has changed in place.
template <class Sums>
INLINE bool diffuse_piece(const Context& context, const RowOfPoints& points, const Fields& next, offset slot, offset stop) {
    const real noise_weight = noise_as_laplacian(context.parameters);
    Bits<Wide> changes = {};
    Sums sums;
    for (sums.start(context, points, slot, stop); slot < stop; slot += WIDE) {
        LayerSums<Wide> near = sums.next(context, points, slot);
        if (DIFFUSES_BY_PHASE && points.inflows) near.within += noise_weight * kept_inflow<Wide>(context, points.inflows + slot);
        changes |= diffuse_vector(context, points.at<Wide>(slot), near, next, slot + WIDE <= stop);
    }
    return any_lane(changes);
}

INLINE Context at_component(Context context, int component) {
    enter_component(context, component);
    return context;
}

NOINLINE
static void diffuse_span_unevenly(const Grid grid, const Context context, const Fields now, const Fields next, Span span) {
    for_each_row_of(grid, span, [&](const Row& row, int column, int stop) INLINE_LAMBDA {
        for (; column < stop; column += TILE) {
            Tile values[FIELDS];
            diffuse_unevenly(context, point_at<Tile>(grid, now, row, column), values);
            for_each_bulk_field([&](int field) INLINE_LAMBDA { store(next.field[field] + row.start + column, values[field]); });
        }
    });
}

// Calls visit(row, first, stop) for runs of a span's slots. The rows between a plane's first and last are all alike
// unless they are stretched, and may run as one.
template <class Visit>
INLINE void for_each_run_of_rows(const Grid& grid, Span span, bool joins_rows, Visit visit) {
    const int last = grid.cells[1] - 1;
    int i = IS_FLAT ? 0 : int(span.first_row / grid.cells[1]), j = int(span.first_row - offset(i) * grid.cells[1]);
    for (offset slot = span.first, stop; slot < span.stop; slot = stop) {
        const Row row = row_at(grid, i, j);
        const int rows = !joins_rows || j == 0 || j == last ? 1 : last - j;
        stop = smaller(span.stop, row.start + rows * grid.stride[1]);
        visit(row, slot, stop);
        if ((j += rows) > last) j = 0, ++i;
    }
}

// Returns whether a field has changed in place.
INLINE bool diffuse_rows(const Context& context, const RowOfPoints& points, const Fields& next, offset slot, offset stop) {
    if (!KEEPS_SUMS) return diffuse_piece<SlidingSums>(context, points, next, slot, stop);
    bool has_changed = false;
    for (; slot < stop; slot += PIECE)
        has_changed |= diffuse_piece<KeptSums>(context, points, next, slot, smaller(slot + PIECE, stop));
    return has_changed;
}

// The same for rows at an active wall or near the eutectic. All others get a loop that does not ask.
NOINLINE static bool diffuse_special_rows(const Grid& grid, const Context& shared, const Fields& from, const Fields& to,
                                          int component, const unsigned* inflows, const Row row, offset slot, offset stop) {
    const Context context = at_component(shared, component);
    const Fields now = at_component(grid, from, component), next = at_component(grid, to, component);
    return diffuse_rows(context, {grid, now, row, walls_of(grid, row.cell, 2), Divisor(grid.x_stride), inflows}, next, slot,
                        stop);
}

// Returns whether the same step again might change a field, even if this one has left U as it was.
NOINLINE static bool diffuse_spans(const Grid& whole, const Context& shared, const Fields& from, const Fields& to, int component,
                                   const unsigned* inflows, const Spans& spans) {
    // Copies, which no store can change.
    const Grid grid = whole;
    const Context context = at_component(shared, component);
    const Fields now = at_component(grid, from, component), next = at_component(grid, to, component);
    if (diffusivity_varies(context)) {
        for (const Span span : spans) diffuse_span_unevenly(Grid(grid), Context(context), Fields(now), Fields(next), span);
        return true;
    }
    Context all_molten = context;
    all_molten.first_molten = -FAR, all_molten.may_have_frozen = false;
    const Divisor x_stride(grid.x_stride);
    bool has_changed = false;
    // A thermal table is read by each row's own index.
    const bool joins_rows = !OPEN_WALLS && !(THERMAL_FIELD && may_have_frozen(context));
    for (const Span span : spans)
        for_each_run_of_rows(grid, span, joins_rows, [&](const Row& row, offset slot, offset stop) INLINE_LAMBDA {
            const RowOfPoints points = {grid, now, row, 0, x_stride, inflows};
            if (walls_of(grid, row.cell, 2) || may_have_frozen(context, points.at<Tile>(slot), stop - slot))
                has_changed |= diffuse_special_rows(whole, shared, from, to, component, inflows, row, slot, stop);
            else has_changed |= diffuse_rows(all_molten, points, next, slot, stop);
        });
    return has_changed;
}
