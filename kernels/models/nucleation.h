// When a site fires, and the floor that it then holds under the level set. docs/castings.md has the equations.
#pragma once
#include "../sites.h"

// A site's radius is DORMANT until it fires. Its floor stops at HELD_RADIUS, and waits until LAST_RADIUS for what the
// nucleus has rejected to diffuse away.
constexpr real FIRST_RADIUS = real(-0.5), HELD_RADIUS = real(1.5), LAST_RADIUS = real(5.5), LONGEST_GROWTH = real(0.05);
// In cells along each axis. Further away, the floor is under the level set's clamp.
constexpr int FLOOR_REACH = 6;

INLINE bool is_growing(real radius) { return radius >= FIRST_RADIUS && radius < LAST_RADIUS; }

// In cells for each step of the coefficients.
INLINE real nucleus_speed(const Coefficients& c, const Site& site) {
    return site[SITE_DRIVING] / (c.kinetics + 4 * c.inverse_diffusivity);
}

INLINE real radius_after(const Context& context, const Site& site, real radius, int substeps) {
    const real growth = smaller(LONGEST_GROWTH, context.parameters.step_fraction * nucleus_speed(context.c, site));
    return smaller(LAST_RADIUS, radius + real(substeps) * growth);
}

// The melt's undercooling at a site over the site's own. It is 0 unless the site lies in the melt, beyond the band.
INLINE real readiness(const Context& context, const Point<real, offset>& point, const Site& site) {
    if (level_set_if_molten(context, point, point.value(LEVEL_SET)) > -context.c.level_set_limit) return 0;
    return undercooling_at(context, point) / site[SITE_UNDERCOOLING];
}

// What an adaptive step must heed. It shrinks only slowly, so a site counts before it fires.
INLINE real coming_speed(const Coefficients& c, const Site& site, real readiness) {
    const real weight = smaller(real(1), larger(real(0), readiness));
    return nucleus_speed(c, site) * (weight * weight) * (weight * weight);
}

// For the cell that lies so far from the site's own.
INLINE real floor_of(const Site& site, real radius, const int (&away)[3]) {
    real squared = 0;
    UNROLL for (int a = 0; a < 3; ++a) {
        const real gap = real(away[a]) - site[SITE_OFFSET + a];
        squared += gap * gap;
    }
    return smaller(radius, HELD_RADIUS) - square_root(squared);
}

// The sites' grains follow those of the start.
INLINE real grain_of_site(const Grid& grid, int number) { return real(grid.first_site_grain + number); }
