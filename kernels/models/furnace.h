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
