// The interface that double, QuadDouble and Float share.
//
// A number type has + - * /, sqrt, exp, to_double and is_zero, and a specialisation of Number.
// Integers convert to it silently. Doubles do not, so that none can slip into a precise formula.
#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>

namespace pyqc {

template <class T>
struct Number;

// What Number holds for a type whose precision is fixed.
template <class T, int Bits>
struct FixedPrecision {
    // Each thread holds a Scope while it computes. Only Float needs one.
    struct Scope {
        explicit Scope(int) {}
    };
    static int bits() { return Bits; }
    static std::size_t bytes() { return sizeof(T); }  // a copy of this many leading bytes is a copy of the number
};

template <>
struct Number<double> : FixedPrecision<double, 53> {
    static double pi() { return std::numbers::pi; }
};

using std::exp;
using std::sqrt;
inline double to_double(double x) { return x; }
inline bool is_zero(double x) { return x == 0; }

// base^exponent for an exponent of at least 0.
template <class T>
T power(T base, long exponent) {
    T result = 1;
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2) result *= base;
        if (exponent > 1) base *= base;
    }
    return result;
}

}  // namespace pyqc
