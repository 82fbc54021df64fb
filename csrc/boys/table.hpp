// Tables of the Boys function F_m(T) = integral of t^2m exp(-T t^2) over 0 < t < 1, in double precision.
#pragma once

#include <vector>

namespace pyqc {

// Row i serves T = (i + d) / density with |d| <= 1/2. Both parts carry a factor 2 / sqrt(pi).
struct BoysTable {
    static constexpr int max_order = 24;
    static constexpr int density = 16;
    static constexpr int degree = 6;  // the first term left out is below 6e-15 of the value

    struct alignas(64) Row {
        double taylor[degree + 1];  // F_m, in powers of d
        double exponential;         // exp(-i / density)
    };

    // Beyond `limit`, F_m is (2m - 1)!! sqrt(pi) / (2^(m+1) T^(m+1/2)) to a relative 2e-15.
    // `asymptote` is that form at T = 1, and the last row holds it too.
    double limit, asymptote;
    std::vector<Row> rows;

    static const BoysTable& of_order(int order);
};

}  // namespace pyqc
