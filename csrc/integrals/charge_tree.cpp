#include "integrals/charge_tree.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/tasks.hpp"

namespace pyqc {
namespace {

constexpr int leaf_size = 256;

double distance(const Point& a, const Point& b) { return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]); }

// Moves an expansion to the cloud's centre: delta(r - P) = sum over k of (P - C)^k / k! d^k/dC^k delta(r - C).
void add_moments(Cloud& cloud, const Point& place, const double* coefficients, int order) {
    constexpr int top = Cloud::max_order;
    double shifts[3][top + 1];
    for (int axis = 0; axis < 3; ++axis) {
        shifts[axis][0] = 1;
        for (int k = 1; k <= top; ++k) shifts[axis][k] = shifts[axis][k - 1] * (place[axis] - cloud.point.centre[axis]) / k;
    }
    for (int index = 0; index < hermite_count(order); ++index) {
        const auto [t, u, v] = hermite_powers(index);
        for (int degree = 0; t + u + v + degree <= top; ++degree)
            for (int i = 0; i <= degree; ++i) {
                double* out = &cloud.moments[hermite_index(t + i, u + degree - i, v)];
                const double weight = coefficients[index] * shifts[0][i];
                for (int k = 0; k <= degree - i; ++k) out[k] += weight * shifts[1][degree - i - k] * shifts[2][k];
            }
    }
}

void measure(Cloud& cloud, std::span<const HermiteCharge> charges) {
    for (const HermiteCharge& charge : charges) {
        const double offset = distance(charge.primitive->centre, cloud.point.centre);
        cloud.radius = std::max(cloud.radius, offset);
        cloud.spread = std::max(cloud.spread, charge.primitive->spread);
        // Each Hermite degree brings a length of about the Gaussian's own.
        const double arm = offset + 0.25 * charge.order * std::sqrt(charge.primitive->spread);
        double size = charge.strength;
        for (double& sum : cloud.sizes) sum += size, size *= arm;
    }
}

}  // namespace

int width_class(const Primitive& primitive) { return (primitive.spread > 0.3) + (primitive.spread > 1.2) + (primitive.spread > 5); }

ChargeTree::ChargeTree(const Pairs& pairs, const double* density, double cutoff) {
    size_t capacity = 0;
    for (const PairClass& kind : pairs.classes) capacity += kind.primitives.size() * hermite_count(kind.pattern.order);
    coefficients.resize(capacity);
    double* out = coefficients.data();
    for (const PairClass& kind : pairs.classes) {
        const Pattern& pattern = kind.pattern;
        for (const Distribution& pair : kind.items) {
            double largest = 0;
            for (int c = 0; c < pattern.components(); ++c) largest = std::max(largest, std::abs(density[c]));
            for (size_t i = pair.begin; i < size_t(pair.begin + pair.count); ++i) {
                const double strength = largest * kind.primitives[i].bound;
                if (strength <= cutoff) break;
                for (int c = 0; c < pattern.components(); ++c)
                    for (int term = pattern.starts[c]; term < pattern.starts[c + 1]; ++term)
                        out[pattern.hermites[term]] += density[c] * kind.coefficients[i * pattern.terms() + term];
                charges.push_back({&kind.primitives[i], out, pattern.order, strength});
                out += hermite_count(pattern.order);
            }
            density += pattern.components();
        }
    }
    for (int begin = 0, width = 0; begin < int(charges.size()); ++width) {
        const auto is_this_wide = [&](const HermiteCharge& charge) { return width_class(*charge.primitive) == width; };
        const int end = int(std::partition(charges.begin() + begin, charges.end(), is_this_wide) - charges.begin());
        if (end > begin) roots.push_back(add_cloud(begin, end));
        begin = end;
    }
    run_tasks(long(clouds.size()), {}, [&](long task, int) {
        Cloud& cloud = clouds[task];
        const auto own = std::span(charges).subspan(cloud.begin, cloud.end - cloud.begin);
        measure(cloud, own);
        if (cloud.second) return;
        for (const HermiteCharge& charge : own) add_moments(cloud, charge.primitive->centre, charge.coefficients, charge.order);
    });
    for (int index = int(clouds.size()) - 1; index >= 0; --index)
        if (clouds[index].second)
            for (int part : {index + 1, clouds[index].second})
                add_moments(clouds[index], clouds[part].point.centre, clouds[part].moments.data(), Cloud::max_order);
}

// Halves the box of the charges across its longest side, until few are left.
int ChargeTree::add_cloud(int begin, int end) {
    const auto own = std::span(charges).subspan(begin, end - begin);
    Point centre, sides;
    for (int axis = 0; axis < 3; ++axis) {
        const auto along = [&](const HermiteCharge& charge) { return charge.primitive->centre[axis]; };
        const auto [low, high] = std::ranges::minmax(own, {}, along);
        centre[axis] = (along(low) + along(high)) / 2, sides[axis] = along(high) - along(low);
    }
    const int index = int(clouds.size()), axis = int(std::ranges::max_element(sides) - sides.begin());
    clouds.push_back({begin, end, 0, {centre, 0}, 0, 0, {}, std::vector<double>(hermite_count(Cloud::max_order))});
    if (end - begin <= leaf_size || sides[axis] < 1) {
        std::ranges::sort(own, {}, [](const HermiteCharge& charge) { return std::pair(charge.order, -charge.strength); });
        for (int i = begin; i < end; ++i)
            if (i + 1 == end || charges[i + 1].order != charges[i].order) clouds[index].orders.push_back({charges[i].order, i + 1});
        return index;
    }
    const auto is_below = [&](const HermiteCharge& charge) { return charge.primitive->centre[axis] < centre[axis]; };
    const int middle = begin + int(std::partition(own.begin(), own.end(), is_below) - own.begin());
    add_cloud(begin, middle);
    const int second = add_cloud(middle, end);
    clouds[index].second = second;
    return index;
}

}  // namespace pyqc
