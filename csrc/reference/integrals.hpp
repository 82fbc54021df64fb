// Integrals over one pair or one quartet of shells, as row-major blocks. Nothing is screened.
#pragma once

#include "reference/hermite.hpp"
#include "runtime/tasks.hpp"

namespace pyqc::reference {

// The block of an operator that is a sum of products over the axes. `integral(product, i, j)` gives it for
// the monomials i and j, in units of the product's charge, and may raise their powers by `extra`.
template <class T, class Integral>
std::vector<T> separable_block(const Shell<T>& first, const Shell<T>& second, int extra, Integral&& integral) {
    std::vector<T> block(first.size() * second.size());
    for_each_product(first, second, extra, [&](const PrimitiveProduct<T>& product) {
        const T charge = product.weight * power(sqrt(Number<T>::pi() / product.p), 3);
        for (int f = 0; f < first.size(); ++f)
            for (int g = 0; g < second.size(); ++g) {
                T sum = 0;
                for (const Monomial& m : first.parts[f])
                    for (const Monomial& n : second.parts[g])
                        sum += integral(product, m.powers, n.powers) * (m.coefficient * n.coefficient);
                block[f * second.size() + g] += charge * first.scales[f] * second.scales[g] * sum;
            }
    });
    return block;
}

// <a| (x - Ox)^i (y - Oy)^j (z - Oz)^k |b>, from x - O = (x - B) + (B - O). Powers of 0 give the overlap.
template <class T>
std::vector<T> multipole(const Shell<T>& first, const Shell<T>& second, const Powers& moment,
                         const Point<T>& origin) {
    const int extra = std::max({moment[0], moment[1], moment[2]});
    return separable_block(first, second, extra, [&](const auto& product, const Powers& i, const Powers& j) {
        T value = 1;
        for (int axis = 0; axis < 3; ++axis) {
            const T shift = second.centre[axis] - origin[axis];
            T sum = 0;
            for (int n = moment[axis], k = 0; k <= n; ++k)
                sum += binomial(n, k) * power(shift, n - k) * product.axes[axis](i[axis], j[axis] + k)[0];
            value *= sum;
        }
        return value;
    });
}

// <grad a|grad b> / 2, with d/dx x^i exp(-a x^2) = (i x^(i-1) - 2a x^(i+1)) exp(-a x^2).
template <class T>
std::vector<T> kinetic(const Shell<T>& first, const Shell<T>& second) {
    return separable_block(first, second, 1, [](const auto& product, const Powers& left, const Powers& right) {
        Point<T> plain, slopes;
        for (int axis = 0; axis < 3; ++axis) {
            const auto s = [&](int i, int j) { return i < 0 || j < 0 ? T(0) : product.axes[axis](i, j)[0]; };
            const int i = left[axis], j = right[axis];
            const auto right_slope = [&](int k) { return j * s(k, j - 1) - 2 * product.b * s(k, j + 1); };
            plain[axis] = s(i, j);
            slopes[axis] = i * right_slope(i - 1) - 2 * product.a * right_slope(i + 1);
        }
        return (slopes[0] * plain[1] * plain[2] + plain[0] * (slopes[1] * plain[2] + plain[1] * slopes[2])) / 2;
    });
}

// The Coulomb energy of each distribution of the bra with each of the ket. A ket of two shells gives the
// electron repulsion (ab|cd); a ket of point or Gaussian charges -Z gives the nuclear attraction.
template <class T>
std::vector<T> coulomb(const ChargeDistributions<T>& bra, const ChargeDistributions<T>& ket) {
    const std::vector<Powers> derivatives = powers_up_to(bra.order + ket.order);
    const int bra_count = count_up_to(bra.order);
    std::vector<T> block(bra.size * ket.size);
    for (const auto& p : bra.gaussians) {
        // The derivatives, at p, of the potential of each of the ket's distributions.
        std::vector<T> potentials(bra_count * ket.size);
        for (const auto& q : ket.gaussians) {
            const Point<T> r{p.centre[0] - q.centre[0], p.centre[1] - q.centre[1], p.centre[2] - q.centre[2]};
            const auto values = coulomb_derivatives(derivatives, 1 / (p.inverse_exponent + q.inverse_exponent), r);
            for (const auto& term : q.terms) {
                poll_interrupt();
                const auto [t, u, v] = term.derivative;
                const T signed_value = (t + u + v) % 2 ? -term.value : term.value;  // d/dQ = -d/dP
                for (int k = 0; k < bra_count; ++k) {
                    const Powers& d = derivatives[k];
                    potentials[k * ket.size + term.function] +=
                        signed_value * values[index_of({d[0] + t, d[1] + u, d[2] + v})];
                }
            }
        }
        for (const auto& term : p.terms)
            for (int g = 0; g < ket.size; ++g)
                block[term.function * ket.size + g] +=
                    term.value * potentials[index_of(term.derivative) * ket.size + g];
    }
    const T factor = 2 / sqrt(Number<T>::pi());
    for (T& value : block) value *= factor;
    return block;
}

}  // namespace pyqc::reference
