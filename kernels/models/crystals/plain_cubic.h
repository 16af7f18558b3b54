// f = ε·(4Q - 3), with Q the sum of m's fourth powers. It has no mixed derivatives.
#pragma once
#include "anisotropy.h"

template <class V>
INLINE Anisotropic<V> anisotropic_terms(const Context& context, V grain, const FrontShape<V>& front) {
    V axes[3][3], cubic = splat<V>(0), torque = splat<V>(0);
    find_crystal_axes(context, grain, axes);
    // A flat front bends along its one tangent alone. Pure melts keep the rounding of the longer form.
    if (FIRST_AXIS && IMPOSED_TEMPERATURE) {
        UNROLL for (const auto& axis : axes) {
            const V m = dot(axis, front.normal), square = m * m, tangent = axis[2] * front.normal[1] - axis[1] * front.normal[2];
            cubic += square * square, torque += square * (tangent * tangent);
        }
        return {context.c.anisotropy, (real(3) + real(12) * cubic - real(48) * torque) * front.curvature, cubic};
    }
    UNROLL for (const auto& axis : axes) {
        V hessian_axis[3];
        hessian_times(front.d, axis, hessian_axis);
        const V m = dot(axis, front.normal), square = m * m;
        cubic += square * square;
        torque += square * (dot(axis, hessian_axis) - real(2) * m * dot(axis, front.hessian_normal) + square * front.psi_nn);
    }
    return {context.c.anisotropy, (real(3) + real(12) * cubic) * front.curvature + real(48) * front.inverse_slope * torque, cubic};
}

template <class V>
INLINE V weighted_area(const Coefficients& c, const V (&m)[3], V area) {
    return area * (1 - 3 * c.anisotropy + 4 * c.anisotropy * fourth_powers(m));
}
