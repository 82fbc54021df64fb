// The Boys function F_m(t) = integral from 0 to 1 of u^2m exp(-t u^2) du, in any number type.
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "numbers/quad_double.hpp"

namespace pyqc::reference {

// From this t on, erf(sqrt t) is 1 to the last bit, and the upward recursion to `order` is stable.
inline double boys_switch_point(int order, int bits) { return std::max(0.7 * bits, order + 1.0); }

// F_0 ... F_order, from formulas in which nothing cancels.
template <class T>
std::vector<T> boys_by_formula(int order, const T& t) {
    const int bits = Number<T>::bits();
    const T two_t = t + t;
    std::vector<T> values(order + 1);
    if (to_double(t) >= boys_switch_point(order, bits)) {
        // F_0 = sqrt(pi / 4t) and F_(m+1) = ((2m + 1) F_m - exp(-t)) / 2t.
        const T decay = to_double(t) > 0.8 * bits + 8 * order ? T(0) : exp(-t), inverse = 1 / two_t;
        values[0] = sqrt(Number<T>::pi() * inverse / 2);
        for (int m = 0; m < order; ++m) values[m + 1] = ((2 * m + 1) * values[m] - decay) * inverse;
        return values;
    }
    // F_m = exp(-t) sum_k (2t)^k / ((2m + 1)(2m + 3) ... (2m + 2k + 1)), summed from the smallest term.
    int last = 0;
    for (double size = 0, peak = 0; size > peak - bits - 8; peak = std::max(peak, size))
        size += std::log2((to_double(two_t) + 1e-300) / (2 * order + 2 * ++last + 1));
    // The sum is kept as a fraction, which needs no division, until its denominator grows large.
    T numerator = 1, denominator = 1;
    for (int k = last; k > 0; --k) {
        denominator *= 2 * order + 2 * k + 1;
        numerator = denominator + two_t * numerator;
        if (k % 16 == 1) numerator = numerator / denominator, denominator = 1;
    }
    const T decay = exp(-t);
    values[order] = decay * numerator / (2 * order + 1);
    for (int m = order - 1; m >= 0; --m) values[m] = (two_t * values[m + 1] + decay) / (2 * m + 1);
    return values;
}

constexpr int max_boys_order = 100;

// The same values, from a table wherever the formula is a long series.
std::vector<QuadDouble> boys_by_table(int order, const QuadDouble& t);

template <class T>
std::vector<T> boys(int order, const T& t) {
    if constexpr (std::is_same_v<T, QuadDouble>)
        return boys_by_table(order, t);
    else
        return boys_by_formula(order, t);
}

}  // namespace pyqc::reference
