// Compile with -ffp-contract=off: the error terms below rely on each operation being rounded as written.
#include "numbers/quad_double.hpp"

// Where the loader can choose between builds, a processor with FMA gets it inline and not as a call.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WITH_FMA __attribute__((target_clones("fma", "default")))
#else
#define WITH_FMA
#endif
#define INLINE [[gnu::always_inline]] inline

namespace pyqc {
namespace {

// Adds b to the sum and returns, exactly, what the rounding lost.
INLINE double add(double& sum, double b) {
    const double a = sum;
    sum = a + b;
    const double taken = sum - a;
    return (a - (sum - taken)) + (b - taken);
}

struct ExactProduct {
    double value, error;
    INLINE ExactProduct(double a, double b) : value(a * b), error(__builtin_fma(a, b, -value)) {}
};

// Four overlapping terms of falling size, made into parts that do not overlap.
INLINE QuadDouble normalised(double a, double b, double c, double d) {
    d = add(c, d);
    c = add(b, c);
    b = add(a, b);
    QuadDouble result;
    int filled = 0;
    for (const double term : {b, c, d}) {
        if (const double lost = add(a, term); lost != 0) {
            result.part[filled++] = a;
            a = lost;
        }
    }
    result.part[filled] = a;
    return result;
}

QuadDouble times_power_of_two(QuadDouble x, int exponent) {
    for (double& part : x.part) part = std::ldexp(part, exponent);
    return x;
}

}  // namespace

// In the sum and the product, s_k collects the terms of order 2^(-53 k), and what it loses goes to s_(k+1).
QuadDouble operator+(const QuadDouble& x, const QuadDouble& y) {
    auto [s0, s1, s2, s3] = x.part;
    const double from_0 = add(s0, y.part[0]);
    const double from_1 = add(s1, y.part[1]), carried = add(s1, from_0);
    s3 += y.part[3];
    for (const double term : {y.part[2], from_1, carried}) s3 += add(s2, term);
    return normalised(s0, s1, s2, s3);
}

WITH_FMA QuadDouble operator*(const QuadDouble& x, const QuadDouble& y) {
    const auto &a = x.part, &b = y.part;
    const ExactProduct p00(a[0], b[0]), p01(a[0], b[1]), p10(a[1], b[0]);
    const ExactProduct p02(a[0], b[2]), p11(a[1], b[1]), p20(a[2], b[0]);
    double s1 = p01.value, s2 = p02.value;
    double s3 = (a[0] * b[3] + a[3] * b[0]) + (a[1] * b[2] + a[2] * b[1]) + (p02.error + p11.error + p20.error);
    const double from_1 = add(s1, p10.value), carried = add(s1, p00.error);
#pragma GCC unroll 6
    for (const double term : {p11.value, p20.value, p01.error, p10.error, from_1, carried}) s3 += add(s2, term);
    return normalised(p00.value, s1, s2, s3);
}

// Long division, one double at a time.
QuadDouble operator/(const QuadDouble& a, const QuadDouble& b) {
    double q[5];
    QuadDouble rest = a;
    for (int i = 0; i < 5; ++i) {
        q[i] = rest.part[0] / b.part[0];
        if (i < 4) rest = rest - b * QuadDouble(q[i]);
    }
    return normalised(q[0], q[1], q[2], q[3]) + QuadDouble(q[4]);
}

// r <- r + (x - r^2) / 2 r0, which gains the digits of a double each time.
QuadDouble sqrt(const QuadDouble& x) {
    if (is_zero(x)) return x;
    QuadDouble root(std::sqrt(x.part[0]));
    const double slope = 0.5 / root.part[0];
    for (int i = 0; i < 4; ++i) root += QuadDouble((x - root * root).part[0] * slope);
    return root;
}

// exp(x) = 2^n (1 + s)^(2^halvings), where s is the Taylor series of exp(r) - 1 for a small r.
QuadDouble exp(const QuadDouble& x) {
    if (std::abs(x.part[0]) > 746) return QuadDouble(std::exp(x.part[0]));
    constexpr int halvings = 8, terms = 18;
    static const auto inverse_factorials = [] {
        std::array<QuadDouble, terms + 1> values{1};
        for (int k = 1; k <= terms; ++k) values[k] = values[k - 1] / k;
        return values;
    }();
    // ln 2 is taken off one part at a time, in exact products, so that a large n costs no digits.
    constexpr double ln2[] = {0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56, 0x1.7b57a079a1934p-111,
                              -0x1.ace93a4ebe5d1p-165, -0x1.23a2a82ea0c24p-219};
    const int n = static_cast<int>(std::lround(x.part[0] / ln2[0]));
    QuadDouble r = x;
    for (const double part : ln2) r = r - QuadDouble(part) * n;
    r = times_power_of_two(r, -halvings);
    QuadDouble s;
    for (int k = terms; k >= 1; --k) s = (s + inverse_factorials[k]) * r;
    for (int i = 0; i < halvings; ++i) s *= s + 2;
    return times_power_of_two(s + 1, n);
}

}  // namespace pyqc
