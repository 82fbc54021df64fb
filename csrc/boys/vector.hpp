// The Boys function for one pair of Gaussian charges in each lane.
#pragma once

#include "boys/table.hpp"
#include "numbers/simd.hpp"

namespace pyqc {

// Two unit Gaussian charges with 1/alpha = 1/p + 1/q = `spread`, a squared distance r2 apart, interact by
// G_0 = erf(sqrt(alpha) r) / r. This writes
//     G_m = (d / r dr)^m G_0 = 2 sqrt(alpha / pi) (-2 alpha)^m F_m(alpha r2),    m = 0 ... Order.
// A distant lane does not depend on alpha. It takes alpha = 1 / r2, so T = 1, and the table's last row:
// near and distant lanes then share one square root and one formula.
template <int Order>
PYQC_INLINE void radial_derivatives(const BoysTable::Row* table, double limit, Vector r2, Vector spread,
                                    Vector* out) {
    const auto distant = r2 > limit * spread;
    const Vector root = inverse_sqrt(distant ? r2 : spread), alpha = root * root, argument = alpha * r2;

    const Vector place = distant ? broadcast(limit * BoysTable::density + 1) : argument * BoysTable::density;
    const Indices nearest = __builtin_convertvector(place + 0.5, Indices);
    const Vector offset = place - __builtin_convertvector(nearest, Vector);
    const double* rows[lanes];
    unrolled<lanes>([&](auto lane) PYQC_INLINE_LAMBDA { rows[lane] = table[unsigned(nearest[+lane])].taylor; });
    Vector c[8];
    unrolled<4>([&](auto k) PYQC_INLINE_LAMBDA { load_two_columns(rows, 2 * k, c[2 * k], c[2 * k + 1]); });
    const Vector square = offset * offset;
    Vector boys[Order + 1];
    boys[Order] = (c[0] + c[1] * offset) +
                  square * ((c[2] + c[3] * offset) + square * (c[4] + c[5] * offset + c[6] * square));

    if constexpr (Order > 0) {
        constexpr double k1 = -1.0 / BoysTable::density, k2 = k1 * k1 / 2, k3 = k2 * k1 / 3, k4 = k3 * k1 / 4,
                         k5 = k4 * k1 / 5, k6 = k5 * k1 / 6;
        const Vector exponential =
            c[7] * ((1 + k1 * offset) + square * ((k2 + k3 * offset) + square * (k4 + k5 * offset + k6 * square)));
        // boys[m] is kept as F_m (2 Order - 1)!! / (2m - 1)!!, which takes the division out of
        // F_(m-1) = (2T F_m + exp(-T)) / (2m - 1).
        const Vector twice = argument + argument;
        double kept = 1;
        unrolled<Order>([&](auto step) PYQC_INLINE_LAMBDA {
            constexpr int m = Order - step;
            boys[m - 1] = twice * boys[m] + kept * exponential;
            kept *= 2 * m - 1;
        });
        Vector power = root * (1 / kept);
        unrolled<Order + 1>([&](auto m) PYQC_INLINE_LAMBDA {
            out[m] = power * boys[m];
            power *= (-2.0 * (2 * m + 1)) * alpha;
        });
    } else {
        out[0] = root * boys[0];
    }
}

// The same for charges that do not overlap in any lane: G_m = (-1)^m (2m - 1)!! / r^(2m+1).
template <int Order>
PYQC_INLINE void distant_radial_derivatives(Vector r2, Vector* out) {
    Vector value = inverse_sqrt(r2);
    const Vector inverse = value * value;
    unrolled<Order + 1>([&](auto m) PYQC_INLINE_LAMBDA {
        out[m] = value;
        value *= -(2.0 * m + 1) * inverse;
    });
}

}  // namespace pyqc
