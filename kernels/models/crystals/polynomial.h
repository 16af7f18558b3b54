// The weighted curvature of any energy that is a polynomial. A crystal's header defines `Surface`, and then includes this.
//
// A Surface has f as `excess`, f - m·∇f as `tension`, and `second(a, b)` for f_ab with a <= b. `is_used(a, b)` is false
// where that is always 0.
#pragma once
#include "anisotropy.h"

template <class V>
INLINE Anisotropic<V> anisotropic_terms(const Context& context, V grain, const FrontShape<V>& front) {
    V axes[3][3], m[3], sum = splat<V>(0);
    find_crystal_axes(context, grain, axes);
    UNROLL for (int a = 0; a < 3; ++a) m[a] = dot(axes[a], front.normal);
    const Surface<V> f(context.c.polynomial, m);
    const auto add = [&](int a, int b, V product) INLINE_LAMBDA {
        if (Surface<V>::is_used(a, b)) sum += f.second(a, b) * (a == b ? product : product + product);
    };
    if (FIRST_AXIS) {
        // A flat front bends along its one tangent alone.
        V tangent[3];
        UNROLL for (int a = 0; a < 3; ++a) tangent[a] = axes[a][2] * front.normal[1] - axes[a][1] * front.normal[2];
        UNROLL for (int a = 0; a < 3; ++a) UNROLL for (int b = a; b < 3; ++b) add(a, b, tangent[a] * tangent[b]);
        return {1, -(f.tension + sum) * front.curvature, fourth_powers(m)};
    }
    // With these, t_a·Hessian·t_b is e_a·Hessian·e_b - m_a·bent_b - m_b·bent_a.
    V bent[3];
    UNROLL for (int a = 0; a < 3; ++a) bent[a] = dot(axes[a], front.hessian_normal) - real(0.5) * m[a] * front.psi_nn;
    UNROLL for (int b = 0; b < 3; ++b) {
        V hessian_axis[3];
        hessian_times(front.d, axes[b], hessian_axis);
        UNROLL for (int a = 0; a <= b; ++a) add(a, b, dot(axes[a], hessian_axis) - m[a] * bent[b] - m[b] * bent[a]);
    }
    return {1, front.inverse_slope * sum - f.tension * front.curvature, fourth_powers(m)};
}

template <class V>
INLINE V weighted_area(const Coefficients& c, const V (&m)[3], V area) {
    return area * (real(1) + Surface<V>(c.polynomial, m).excess);
}
