// The thermal field that is imposed on an alloy, as theta. The host moves it along, in the StepParameters.
#pragma once
#include "../stencils.h"

template <class V, class Slot>
INLINE V theta_at(const Context& context, const Point<V, Slot>& point) {
    const StepParameters& now = context.parameters;
    return now.theta + now.theta_slope * (point.x + real(context.shifts - now.anchor));
}

// How much theta rises over a distance along a unit vector.
template <class V>
INLINE V theta_rise(const Context& context, const V (&direction)[3], V distance) {
    const V along_x = context.x_axis == 0 ? direction[0] : context.x_axis == 1 ? direction[1] : direction[2];
    return distance * context.parameters.theta_slope * along_x;
}

// Gives a casting's context its eutectic's isotherm, and with recalescence the box's own temperature.
INLINE void take_in_temperature(Context& context, const real* heat) {
    constexpr real FAR = real(1e30);
    const real first = context.parameters.first_molten - real(context.shifts - context.parameters.anchor);
    context.first_molten = first > 0 ? first : -FAR;
    if (context.c.latent_heat == 0) return;
    context.parameters.theta = heat[HEAT_THETA];
    context.first_molten = heat[HEAT_EUTECTIC] > 0 ? FAR : -FAR;
}
