#include "integrals/charge_tree.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/tasks.hpp"

namespace pyqc {
namespace {

constexpr int leaf_size = 256;

// Moves an expansion from P to C: delta(r - P) = sum over k of (P - C)^k / k! d^k/dC^k delta(r - C).
void add_moments(const HermiteCharge& from, const double* coefficients, const Point& centre, int top, double* moments) {
    double shifts[3][Cloud::max_order + 1], weights[hermite_count(Cloud::max_order)];
    for (int axis = 0; axis < 3; ++axis) {
        shifts[axis][0] = 1;
        for (int k = 1; k <= top; ++k) shifts[axis][k] = shifts[axis][k - 1] * (from.primitive.centre[axis] - centre[axis]) / k;
    }
    const Powers* powers = &hermite_powers(0);
    for (int k = 0; k < hermite_count(top); ++k) weights[k] = shifts[0][powers[k][0]] * shifts[1][powers[k][1]] * shifts[2][powers[k][2]];
    for (int index = 0; index < hermite_count(std::min(from.order, top)); ++index) {
        const auto [t, u, v] = powers[index];
        const double coefficient = coefficients[from.place + index], *weight = weights;
        for (int degree = 0; t + u + v + degree <= top; ++degree)
            for (int rest = 0; rest <= degree; weight += ++rest) {
                double* out = moments + hermite_index(t + degree - rest, u + rest, v);
#pragma omp simd
                for (int k = 0; k <= rest; ++k) out[k] += coefficient * weight[k];
            }
    }
}

double distance(const Point& a, const Point& b) {
    return std::sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]));
}

void measure(Cloud& cloud, std::span<const HermiteCharge> charges) {
    for (const HermiteCharge& charge : charges) {
        cloud.radius = std::max(cloud.radius, distance(charge.primitive.centre, cloud.centre));
        cloud.spread = std::max(cloud.spread, charge.primitive.spread);
        cloud.strength += charge.primitive.bound;
    }
}

// The moments M of degree n give a potential of at most sqrt(n! sum_tuv t! u! v! M_tuv^2) / r^(n + 1).
void bound_moments(Cloud& cloud, int top, const double* moments) {
    double factorials[Cloud::max_order + 1] = {1};
    for (int n = 1; n <= top; ++n) factorials[n] = n * factorials[n - 1];
    for (int index = 0; index < hermite_count(top); ++index) {
        const auto [t, u, v] = hermite_powers(index);
        cloud.sizes[t + u + v] += factorials[t + u + v] * factorials[t] * factorials[u] * factorials[v] * moments[index] * moments[index];
    }
    for (double& size : cloud.sizes) size = std::sqrt(size);
    for (int n : {top + 1, top + 2}) cloud.sizes[n] = cloud.sizes[n - 2] * (cloud.radius * cloud.radius + cloud.spread);
}

void sort_leaf(Cloud& cloud, std::span<HermiteCharge> charges) {
    std::ranges::sort(charges, {}, [](const HermiteCharge& charge) { return std::pair(charge.order, -charge.primitive.bound); });
    for (int index = cloud.begin; const HermiteCharge& charge : charges) {
        if (cloud.runs.empty() || cloud.runs.back().order != charge.order) cloud.runs.push_back({charge.order, index, index, true});
        cloud.runs.back().end = ++index;
        cloud.runs.back().fits_float &= charge.fits_float;
    }
}

}  // namespace

int width_class(const Primitive& primitive) { return (primitive.spread > 0.3) + (primitive.spread > 1.2) + (primitive.spread > 5); }

ChargeTree::ChargeTree(const Pairs& pairs, const double* density, double cutoff)
    : top(std::clamp(int(-std::log10(std::max(cutoff, 1e-30))), 6, Cloud::max_order)) {
    for (const PairClass& kind : pairs.classes) add_charges(kind, density + kind.offset, cutoff);
    for (int begin = 0, width = 0; begin < int(charges.size()); ++width) {
        const auto is_this_wide = [&](const HermiteCharge& charge) { return width_class(charge.primitive) == width; };
        const int end = int(std::partition(charges.begin() + begin, charges.end(), is_this_wide) - charges.begin());
        if (end > begin) roots.push_back(add_cloud(begin, end));
        begin = end;
    }
    add_multipoles();
    rounded.resize(coefficients.size());
    std::ranges::transform(coefficients, rounded.begin(), [](double value) { return float(std::clamp(value, -1e30, 1e30)); });
}

void ChargeTree::add_charges(const PairClass& kind, const double* density, double cutoff) {
    const Pattern& pattern = kind.pattern;
    for (const Distribution& pair : kind.items) {
        double largest = 0;
        for (int c = 0; c < pattern.components(); ++c) largest = std::max(largest, std::abs(density[c]));
        for (size_t i = pair.begin; i < size_t(pair.begin + pair.count); ++i) {
            const auto [centre, spread, bound] = kind.primitives[i];
            if (largest * bound <= cutoff) break;
            charges.push_back({{centre, spread, largest * bound}, coefficients.size(), pattern.order, !kind.rounded.empty()});
            coefficients.resize(coefficients.size() + hermite_count(pattern.order));
            double* out = &coefficients[charges.back().place];
            for (int c = 0; c < pattern.components(); ++c)
                for (int term = pattern.starts[c]; term < pattern.starts[c + 1]; ++term)
                    out[pattern.hermites[term]] += density[c] * kind.coefficients[i * pattern.terms() + term];
        }
        density += pattern.components();
    }
}

// Halves the box of the charges across its longest side, until few are left.
int ChargeTree::add_cloud(int begin, int end) {
    const auto own = std::span(charges).subspan(begin, end - begin);
    Point low = own[0].primitive.centre, high = low, centre, sides;
    for (const HermiteCharge& charge : own)
        for (int axis = 0; axis < 3; ++axis) {
            low[axis] = std::min(low[axis], charge.primitive.centre[axis]);
            high[axis] = std::max(high[axis], charge.primitive.centre[axis]);
        }
    for (int axis = 0; axis < 3; ++axis) centre[axis] = (low[axis] + high[axis]) / 2, sides[axis] = high[axis] - low[axis];
    const int index = int(clouds.size()), axis = int(std::ranges::max_element(sides) - sides.begin());
    clouds.push_back({begin, end, 0, centre});
    if (end - begin <= leaf_size || sides[axis] < 1) {
        sort_leaf(clouds[index], own);
        return index;
    }
    const auto is_below = [&](const HermiteCharge& charge) { return charge.primitive.centre[axis] < centre[axis]; };
    const int middle = begin + int(std::partition(own.begin(), own.end(), is_below) - own.begin());
    add_cloud(begin, middle);
    const int second = add_cloud(middle, end);
    clouds[index].second = second;
    return index;
}

// A leaf's come from its charges, and any other cloud's from those of its two parts.
void ChargeTree::add_multipoles() {
    const size_t first = coefficients.size(), moment_count = hermite_count(top);
    coefficients.resize(first + clouds.size() * moment_count);
    for (size_t index = 0; index < clouds.size(); ++index)
        charges.push_back({{clouds[index].centre, 0}, first + index * moment_count, top, true});
    const auto add_to = [&](int cloud, const HermiteCharge& charge) {
        add_moments(charge, coefficients.data(), clouds[cloud].centre, top, &coefficients[first + cloud * moment_count]);
    };
    run_tasks(long(clouds.size()), {}, [&](long task, int) {
        Cloud& cloud = clouds[task];
        const auto own = std::span(charges).subspan(cloud.begin, cloud.end - cloud.begin);
        measure(cloud, own);
        if (cloud.second) return;
        for (const HermiteCharge& charge : own) add_to(int(task), charge);
    });
    for (int index = int(clouds.size()) - 1; index >= 0; --index)
        if (clouds[index].second)
            for (int part : {index + 1, clouds[index].second}) add_to(index, charges[multipole_of(part)]);
    for (size_t index = 0; index < clouds.size(); ++index) bound_moments(clouds[index], top, &coefficients[first + index * moment_count]);
}

}  // namespace pyqc
