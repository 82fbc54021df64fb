// Tables of the Boys function F_m(T) = integral of t^2m exp(-T t^2) over 0 < t < 1, in double or float.
#pragma once

#include <type_traits>
#include <vector>

namespace pyqc {

constexpr int max_boys_order = 24;

// Row i serves T = (i + d) / density with |d| <= 1/2. All values carry a factor 2 / sqrt(pi).
template <class Real>
struct BoysTable {
    // The first term left out is below 6e-15 of the value in double, and 8e-8 in float.
    static constexpr bool is_double = std::is_same_v<Real, double>;
    static constexpr int density = is_double ? 16 : 64, degree = is_double ? 6 : 2;

    struct alignas((degree + 2) * sizeof(Real)) Row {
        Real values[degree + 2];  // the Taylor series of F_m in d, then exp(-i / density)
    };

    // Beyond `limit`, F_m is (2m - 1)!! sqrt(pi) / (2^(m+1) T^(m+1/2)) to the same accuracy.
    // `asymptote` is that form at T = 1, and the last row holds it too.
    Real limit, asymptote;
    std::vector<Row> rows;

    static const BoysTable& of_order(int order);
};

}  // namespace pyqc
