// R_tuv = d^t/dx^t d^u/dy^u d^v/dz^v G_0, the interaction of two Hermite Gaussians, from the radial
// derivatives G_n by
//     R^n_(t+1) = x R^(n+1)_t + t R^(n+1)_(t-1),    R^n_000 = G_n,
// along z, then y, then x.
#pragma once

#include "boys/radial.hpp"

namespace pyqc::PYQC_PRECISION {

// emit(t, row) for t = 0 ... Order, with row[n] = R^n_t for n = 0 ... Order - t.
template <int Order, class Emit>
PYQC_INLINE void differentiate(const Vector* start, Vector x, Emit&& emit) {
    Vector rows[Order + 1][Order + 1];
    unrolled<Order + 1>([&](auto t) PYQC_INLINE_LAMBDA {
        constexpr int T = t;
        unrolled<Order + 1 - T>([&](auto n) PYQC_INLINE_LAMBDA {
            if constexpr (T == 0) rows[0][n] = start[n];
            else if constexpr (T == 1) rows[1][n] = x * rows[0][n + 1];
            else rows[T][n] = x * rows[T - 1][n + 1] + Real(T - 1) * rows[T - 2][n + 1];
        });
        emit(t, rows[T]);
    });
}

// emit(t, u, v, scale R_tuv) for t + u + v <= Order, unrolled, with t, u and v compile-time constants.
template <int Order, class Emit>
PYQC_INLINE void coulomb_tensor(const Separation& from, Real scale, Emit&& emit) {
    Vector radial[Order + 1];
    radial_derivatives(Order, from, scale, radial);
    const Vector x = from.x, y = from.y, z = from.z;
    differentiate<Order>(radial, z, [&](auto v, const Vector* along_z) PYQC_INLINE_LAMBDA {
        constexpr int after_z = Order - v;
        differentiate<after_z>(along_z, y, [&](auto u, const Vector* along_y) PYQC_INLINE_LAMBDA {
            differentiate<after_z - u>(along_y, x, [&](auto t, const Vector* along_x) PYQC_INLINE_LAMBDA {
                emit(t, u, v, along_x[0]);
            });
        });
    });
}

// In a cube of this layout the place of a sum of powers is the sum of their places.
constexpr int cube_place(int order, int t, int u, int v) { return (v * (order + 1) + u) * (order + 1) + t; }

// Writes R_tuv to cube[cube_place(order, t, u, v)].
using CubeFiller = void (*)(const Separation& from, Vector* cube);
CubeFiller cube_filler(int order);

}  // namespace pyqc::PYQC_PRECISION
