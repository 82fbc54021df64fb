// The angular parts of a shell's functions: polynomials in x, y and z with integer coefficients.
#pragma once

#include <array>
#include <cstdlib>
#include <vector>

namespace pyqc::reference {

using Powers = std::array<int, 3>;

struct Monomial {
    Powers powers;
    long coefficient;
};
using Polynomial = std::vector<Monomial>;

// The powers of every degree up to `degree`: 1, x, y, z, xx, xy, xz, yy, yz, zz, ...
inline std::vector<Powers> powers_up_to(int degree) {
    std::vector<Powers> list;
    for (int n = 0; n <= degree; ++n)
        for (int x = n; x >= 0; --x)
            for (int z = 0; z <= n - x; ++z) list.push_back({x, n - x - z, z});
    return list;
}

inline int count_up_to(int degree) { return (degree + 1) * (degree + 2) * (degree + 3) / 6; }

// The place of the powers in that list.
inline int index_of(const Powers& p) {
    return count_up_to(p[0] + p[1] + p[2] - 1) + (p[1] + p[2]) * (p[1] + p[2] + 1) / 2 + p[2];
}

inline long binomial(int n, int k) { return k == 0 ? 1 : binomial(n - 1, k - 1) * n / k; }

// The real solid harmonic, to a positive factor: cos(m phi) for m >= 0, sin(|m| phi) for m < 0.
// Helgaker, Jorgensen and Olsen, Molecular Electronic-Structure Theory, section 6.4.
inline Polynomial solid_harmonic(int l, int m) {
    const int a = std::abs(m);
    Polynomial terms;
    for (int t = 0; 2 * t <= l - a; ++t)
        for (int u = 0; u <= t; ++u)
            for (int w = m < 0; w <= a; w += 2) {
                const long size = binomial(l, t) * binomial(l - t, a + t) * binomial(t, u) * binomial(a, w);
                const long sign = (t + w / 2) % 2 ? -1 : 1;
                terms.push_back({{2 * (t - u) + a - w, 2 * u + w, l - 2 * t - a}, sign * (size << (l - 2 * t))});
            }
    return terms;
}

// In the order of pyqc/system/basis.py.
inline std::vector<Polynomial> angular_parts(int l, bool spherical) {
    std::vector<Polynomial> parts;
    if (spherical && l > 1) {
        for (int m = -l; m <= l; ++m) parts.push_back(solid_harmonic(l, m));
    } else {
        for (const Powers& p : powers_up_to(l))
            if (p[0] + p[1] + p[2] == l) parts.push_back({{p, 1}});
    }
    return parts;
}

// The integral of polynomial^2 exp(-r^2 / 2) over space, divided by (2 pi)^(3/2).
inline long square_moment(const Polynomial& polynomial) {
    long sum = 0;
    for (const Monomial& a : polynomial)
        for (const Monomial& b : polynomial) {
            long term = a.coefficient * b.coefficient;
            for (int axis = 0; axis < 3; ++axis)  // the two powers have the same parity
                for (int k = a.powers[axis] + b.powers[axis] - 1; k > 1; k -= 2) term *= k;
            sum += term;
        }
    return sum;
}

}  // namespace pyqc::reference
