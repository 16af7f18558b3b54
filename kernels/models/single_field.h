// What the loops ask of every model, for one whose U has no components and is its own temperature.
#pragma once
#include "../stencils.h"

// U diffuses in both phases, and so does its noise.
constexpr bool DIFFUSES_BY_PHASE = false;

template <class V>
INLINE auto is_in_bulk_melt(V level_set) {
    return level_set == level_set;
}

template <class V>
INLINE auto is_noisy(V level_set, V) {
    return level_set == level_set;
}

INLINE real noise_as_laplacian(const StepParameters&) { return 0; }
INLINE bool stops_below_eutectic(const Context&) { return false; }
INLINE bool is_plain(const Coefficients&) { return true; }
INLINE void assume_plain(Coefficients&) {}
INLINE void enter_component(Context&, int) {}
INLINE int melt_components(const Context&) { return 1; }
INLINE bool diffusivity_varies(const Context&) { return false; }

template <class V, class Slot>
INLINE void diffuse_unevenly(const Context&, const Point<V, Slot>&, V (&)[FIELDS]) {}

template <class V, class Slot, class Cells, class Next>
INLINE void step_components(const Context&, const Point<V, Slot>&, const Cells&, const Next&) {}

INLINE void take_in_temperature(Context&, const Grid&) {}
INLINE bool has_own_heat(const Coefficients&) { return false; }
INLINE void update_heat(const Grid&, const Context&, const unsigned long long*, real*) {}

template <class V, class Slot>
INLINE Words<V> solid_parts(const Point<V, Slot>&) {
    return Words<V>{};
}

template <class V, class Slot>
INLINE V ceiling_at(const Context& context, const Point<V, Slot>&) {
    return splat<V>(context.c.level_set_limit);
}
