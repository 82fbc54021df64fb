// Products of Gaussians as sums of Hermite Gaussians, and the Coulomb integrals of those.
// McMurchie and Davidson, J. Comput. Phys. 26, 218 (1978).
#pragma once

#include "reference/boys.hpp"
#include "reference/shell.hpp"

namespace pyqc::reference {

// Along one axis, (x - A)^i (x - B)^j exp(-p (x - P)^2) = sum_t E(i, j, t) (d/dP)^t exp(-p (x - P)^2).
template <class T>
class AxisExpansion {
  public:
    AxisExpansion(int max_i, int max_j, const T& p, const T& pa, const T& pb) : columns_(max_j + 1) {
        // E(i + 1, j, t) = E(i, j, t - 1) / 2p + (P - A) E(i, j, t) + (t + 1) E(i, j, t + 1), and so for j.
        const T half_inverse = 1 / (p + p);
        const auto raised = [&](const std::vector<T>& lower, const T& distance) {
            std::vector<T> upper(lower.size() + 1);
            for (std::size_t t = 0; t < lower.size(); ++t) {
                upper[t + 1] += half_inverse * lower[t];
                upper[t] += distance * lower[t];
                if (t > 0) upper[t - 1] += T(t) * lower[t];
            }
            return upper;
        };
        for (int i = 0; i <= max_i; ++i) {
            table_.push_back(i == 0 ? std::vector<T>(1, T(1)) : raised((*this)(i - 1, 0), pa));
            for (int j = 1; j <= max_j; ++j) table_.push_back(raised(table_.back(), pb));
        }
    }

    // E(i, j, t) for t = 0 ... i + j.
    const std::vector<T>& operator()(int i, int j) const { return table_[i * columns_ + j]; }

  private:
    int columns_;
    std::vector<std::vector<T>> table_;
};

// The product of primitive i of one shell and primitive j of another, with powers up to l + extra.
template <class T>
struct PrimitiveProduct {
    T a, b, p;  // the two exponents and their sum
    Point<T> centre;
    T weight;  // the two weights times exp(-a b |A - B|^2 / p)
    std::vector<AxisExpansion<T>> axes;

    PrimitiveProduct(const Shell<T>& first, int i, const Shell<T>& second, int j, int extra)
        : a(first.exponents[i]), b(second.exponents[j]), p(a + b) {
        T distance_squared = 0;
        for (int axis = 0; axis < 3; ++axis) {
            const T ab = first.centre[axis] - second.centre[axis];
            const T pa = -(b * ab / p), pb = a * ab / p;
            centre[axis] = to_double(a) > to_double(b) ? first.centre[axis] + pa : second.centre[axis] + pb;
            axes.emplace_back(first.l + extra, second.l + extra, p, pa, pb);
            distance_squared += ab * ab;
        }
        weight = first.weights[i] * second.weights[j] * exp(-(a * b / p * distance_squared));
    }
};

// Calls visit(product) for each pair of primitives. In a plain product within one shell, (i, j) stands
// for (j, i) too.
template <class T, class Visit>
void for_each_product(const Shell<T>& first, const Shell<T>& second, int extra, Visit&& visit) {
    const bool folded = &first == &second && extra == 0;
    for (int i = 0; i < std::ssize(first.exponents); ++i)
        for (int j = 0; j < (folded ? i + 1 : std::ssize(second.exponents)); ++j) {
            PrimitiveProduct<T> product(first, i, second, j, extra);
            if (folded && j < i) product.weight *= 2;
            visit(product);
        }
}

// The products of two shells' functions, each a sum of Hermite Gaussians that hold unit charge at order 0.
template <class T>
struct ChargeDistributions {
    struct Term {
        int function;  // f * second.size() + g
        Powers derivative;
        T value;
    };
    struct Gaussian {
        T inverse_exponent;
        Point<T> centre;
        std::vector<Term> terms;
    };
    int size = 1, order = 0;
    std::vector<Gaussian> gaussians;

    ChargeDistributions() = default;

    ChargeDistributions(const Shell<T>& first, const Shell<T>& second)
        : size(first.size() * second.size()), order(first.l + second.l) {
        const std::vector<Powers> derivatives = powers_up_to(order);
        for_each_product(first, second, 0, [&](const PrimitiveProduct<T>& product) {
            Gaussian gaussian{1 / product.p, product.centre, {}};
            const T charge = product.weight * power(sqrt(Number<T>::pi() / product.p), 3);
            for (int function = 0; function < size; ++function) {
                const int f = function / second.size(), g = function % second.size();
                const std::vector<T> values = expand(product, first.parts[f], second.parts[g], order);
                const T scale = charge * first.scales[f] * second.scales[g];
                for (std::size_t k = 0; k < values.size(); ++k)
                    if (!is_zero(values[k])) gaussian.terms.push_back({function, derivatives[k], scale * values[k]});
            }
            gaussians.push_back(std::move(gaussian));
        });
    }

    // Adds a spherical charge to a single distribution. An inverse exponent of 0 makes it a point.
    void add_charge(const T& charge, const Point<T>& centre, const T& inverse_exponent) {
        gaussians.push_back({inverse_exponent, centre, {{0, {0, 0, 0}, charge}}});
    }

  private:
    static std::vector<T> expand(const PrimitiveProduct<T>& product, const Polynomial& left,
                                 const Polynomial& right, int order) {
        std::vector<T> values(count_up_to(order));
        for (const Monomial& m : left)
            for (const Monomial& n : right) {
                const auto along = [&](int k) -> auto& { return product.axes[k](m.powers[k], n.powers[k]); };
                const std::vector<T>&x = along(0), &y = along(1), &z = along(2);
                for (int t = 0; t < std::ssize(x); ++t)
                    for (int u = 0; u < std::ssize(y); ++u) {
                        const T xy = x[t] * y[u] * (m.coefficient * n.coefficient);
                        for (int v = 0; v < std::ssize(z); ++v) values[index_of({t, u, v})] += xy * z[v];
                    }
            }
        return values;
    }
};

// The derivatives, in the order of `derivatives`, of erf(sqrt(alpha) r) / r = 2 sqrt(alpha / pi) F_0(alpha r^2):
// the energy of two unit Gaussian charges with 1 / alpha = 1 / p + 1 / q. The factor 2 / sqrt(pi) is left out.
template <class T>
std::vector<T> coulomb_derivatives(const std::vector<Powers>& derivatives, const T& alpha, const Point<T>& r) {
    const int order = derivatives.back()[2];
    std::vector<T> seeds = boys(order, alpha * (r[0] * r[0] + r[1] * r[1] + r[2] * r[2]));
    T factor = sqrt(alpha);
    for (int n = 0; n <= order; ++n) {
        seeds[n] *= factor;
        if (n < order) factor *= -(alpha + alpha);
    }
    // R(n; 0) = (-2 alpha)^n F_n and R(n; t + 1) = x R(n + 1; t) + t R(n + 1; t - 1). Each n overwrites n + 1.
    std::vector<T> values(derivatives.size());
    for (int n = order; n >= 0; --n) {
        for (int k = count_up_to(order - n) - 1; k > 0; --k) {
            Powers lower = derivatives[k];
            const int axis = lower[0] ? 0 : lower[1] ? 1 : 2, t = --lower[axis];
            values[k] = r[axis] * values[index_of(lower)];
            if (--lower[axis] >= 0) values[k] += t * values[index_of(lower)];
        }
        values[0] = seeds[n];
    }
    return values;
}

}  // namespace pyqc::reference
