// A contracted shell whose functions each have unit norm.
#pragma once

#include "numbers/number.hpp"
#include "reference/angular.hpp"

namespace pyqc::reference {

template <class T>
using Point = std::array<T, 3>;

// Function f is scales[f] parts[f](r - centre) sum_i weights[i] exp(-exponents[i] |r - centre|^2).
template <class T>
struct Shell {
    int l;
    Point<T> centre;
    std::vector<Polynomial> parts;
    std::vector<T> exponents, weights, scales;

    // The coefficients multiply primitives of unit norm.
    Shell(int l, bool spherical, const Point<T>& centre, const std::vector<T>& exponents,
          const std::vector<T>& coefficients)
        : l(l), centre(centre), parts(angular_parts(l, spherical)), exponents(exponents) {
        const std::size_t count = exponents.size();
        for (std::size_t i = 0; i < count; ++i)
            weights.push_back(coefficients[i] * power(sqrt(sqrt(exponents[i])), 2 * l + 3));
        T radial = 0;
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t j = 0; j < count; ++j)
                radial += weights[i] * weights[j] / power(sqrt(2 * (exponents[i] + exponents[j])), 2 * l + 3);
        radial *= power(sqrt(2 * Number<T>::pi()), 3);
        for (const Polynomial& part : parts) scales.push_back(1 / sqrt(radial * square_moment(part)));
    }

    int size() const { return static_cast<int>(parts.size()); }
};

}  // namespace pyqc::reference
