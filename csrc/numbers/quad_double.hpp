// A number held as the unevaluated sum of four doubles: 62 digits, with the exponent range of a double.
// Below 1e-260 the last parts underflow. Hida, Li and Bailey, Proc. 15th IEEE Symp. Computer Arithmetic (2001).
#pragma once

#include <array>
#include <concepts>

#include "numbers/number.hpp"

namespace pyqc {

struct QuadDouble {
    std::array<double, 4> part{};  // each at most about one unit in the last place of the one before

    QuadDouble() = default;
    QuadDouble(std::integral auto n) : part{static_cast<double>(n)} {}  // exact up to 2^53
    explicit QuadDouble(double a, double b = 0, double c = 0, double d = 0) : part{a, b, c, d} {}
};

// The error of a sum is relative to the larger operand.
QuadDouble operator+(const QuadDouble& a, const QuadDouble& b);
QuadDouble operator*(const QuadDouble& a, const QuadDouble& b);
QuadDouble operator/(const QuadDouble& a, const QuadDouble& b);
QuadDouble sqrt(const QuadDouble& x);
QuadDouble exp(const QuadDouble& x);

inline QuadDouble operator-(const QuadDouble& x) {
    return QuadDouble(-x.part[0], -x.part[1], -x.part[2], -x.part[3]);
}
inline QuadDouble operator-(const QuadDouble& a, const QuadDouble& b) { return a + -b; }
inline void operator+=(QuadDouble& a, const QuadDouble& b) { a = a + b; }
inline void operator*=(QuadDouble& a, const QuadDouble& b) { a = a * b; }
inline double to_double(const QuadDouble& x) { return x.part[0]; }
inline bool is_zero(const QuadDouble& x) { return x.part[0] == 0; }

template <>
struct Number<QuadDouble> : FixedPrecision<QuadDouble, 212> {
    static QuadDouble pi() {
        return QuadDouble(0x1.921fb54442d18p+1, 0x1.1a62633145c07p-53, -0x1.f1976b7ed8fbcp-109,
                          0x1.4cf98e804177dp-163);
    }
};

}  // namespace pyqc
