// The links between the melt and the cells that have frozen as eutectic, which are closed.
#pragma once
#include "front.h"

// Reads as a field, and is 1 at the neighbours that are molten. It is for a cell that is molten itself.
template <class V>
struct MoltenNeighbours {
    int x_axis;
    V behind;

    MEMBER MoltenNeighbours(const Context& context, V x)
        : x_axis(context.x_axis), behind(x > context.first_molten ? splat<V>(1) : splat<V>(0)) {}

    MEMBER V face(int a, int sign) const { return sign < 0 && a == x_axis ? behind : splat<V>(1); }
    MEMBER V edge(int a, int sign_a, int b, int sign_b) const {
        return (sign_a < 0 && a == x_axis) || (sign_b < 0 && b == x_axis) ? behind : splat<V>(1);
    }
};

// The Laplacian without the links to a frozen plane behind the cell.
template <class V, class Slot, class Diffusing>
INLINE V without_frozen_links(const Context& context, const Point<V, Slot>& point, const Diffusing& u, V laplacian) {
    const auto is_at_eutectic = point.x == context.first_molten;
    if (!any_lane(is_at_eutectic)) return laplacian;
    // Every axis is computed, since an index that is not known at compile time would move a GPU's stencil to memory.
    UNROLL for (int a = FIRST_AXIS; a < 3; ++a) {
        V diagonals = splat<V>(0);
        UNROLL for (int b = FIRST_AXIS; b < 3; ++b)
            UNROLL for (int sign = -1; sign < 2; sign += 2) {
                if (b == a) continue;
                const V beside = a < b ? u.edge(a, -1, b, sign) : u.edge(b, sign, a, -1);
                diagonals += weight_of(context, point, b, sign < 0 ? BELOW : ABOVE) * (beside - u.face(a, -1));
            }
        const V closed = weight_of(context, point, a, BELOW) * ((u.face(a, -1) - u.centre()) + DIAGONAL_WEIGHT * diagonals);
        laplacian = is_at_eutectic ? laplacian - real(a == context.x_axis) * closed : laplacian;
    }
    return laplacian;
}
