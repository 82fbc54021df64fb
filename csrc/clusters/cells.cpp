#include "clusters/cells.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/tasks.hpp"

namespace pyqc {
namespace {

double squared_distance(const Point& a, const Point& b) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);
}

// The member's half of the distance at which its Gaussian tail, and its series, have both died away.
double reach_of(const Primitive& primitive, double offset, double accuracy) {
    const double excess = std::max(std::min(primitive.bound, 1.0) / accuracy, 1.0);
    return std::max(offset + std::sqrt(0.6 * primitive.spread * std::log(excess)),
                    0.5 * offset * std::pow(excess, 1.0 / (multipole_order + 1)));
}

// [t][k]: the index of the sum of the powers, for the k that keep it within the multipole order.
const std::vector<std::vector<int>>& power_sums() {
    static const auto table = [] {
        std::vector<std::vector<int>> sums(hermite_count(multipole_order));
        for (int t = 0; t < int(sums.size()); ++t) {
            const Powers& a = hermite_powers(t);
            for (int k = 0; k < hermite_count(multipole_order - a[0] - a[1] - a[2]); ++k) {
                const Powers& b = hermite_powers(k);
                sums[t].push_back(hermite_index(a[0] + b[0], a[1] + b[1], a[2] + b[2]));
            }
        }
        return sums;
    }();
    return table;
}

}  // namespace

std::vector<Cell> make_cells(const Pairs& pairs, double accuracy) {
    const std::vector<Point>& atoms = pairs.basis.positions;
    std::vector<Cell> cells;
    std::vector<std::vector<std::pair<double, int>>> neighbours(atoms.size());
    for (size_t atom = 0; atom < atoms.size(); ++atom) {
        cells.push_back({atoms[atom], 0, std::vector<std::vector<Member>>(pairs.classes.back().pattern.order + 1)});
        for (int other = 0; other < int(atoms.size()); ++other)
            neighbours[atom].push_back({squared_distance(atoms[atom], atoms[other]), other});
        std::ranges::sort(neighbours[atom]);
    }
    for (int kind = 0; kind < int(pairs.classes.size()); ++kind) {
        const PairClass& own = pairs.classes[kind];
        for (int item = 0; item < own.size(); ++item) {
            const Distribution& pair = own.items[item];
            const int first = pairs.basis.groups[pair.first].atom, second = pairs.basis.groups[pair.second].atom;
            for (int index = pair.begin; index < pair.begin + pair.count; ++index) {
                const Primitive& primitive = own.primitives[index];
                const auto from = [&](int atom) {
                    return std::pair(squared_distance(atoms[atom], primitive.centre), atom);
                };
                const auto start = std::min(from(first), from(second));
                auto nearest = start;
                for (const auto& [apart, atom] : neighbours[start.second]) {
                    if (apart >= 4 * start.first) break;  // by the triangle inequality, the rest are further
                    nearest = std::min(nearest, from(atom));
                }
                Cell& cell = cells[nearest.second];
                cell.members[own.pattern.order].push_back({kind, item, index, primitive.bound});
                cell.reach = std::max(cell.reach, reach_of(primitive, std::sqrt(nearest.first), accuracy));
            }
        }
    }
    run_tasks(long(cells.size()), {}, [&](long task, int) {
        for (std::vector<Member>& members : cells[task].members)
            std::ranges::sort(members, std::greater{}, &Member::bound);
    });
    return cells;
}

bool are_near(const Cell& a, const Cell& b) {
    return squared_distance(a.centre, b.centre) <= (a.reach + b.reach) * (a.reach + b.reach);
}

Translation::Translation(const Point& centre, const Point& place, int order)
    : count(hermite_count(std::min(order, multipole_order))) {
    double along[3][multipole_order + 1];
    for (int axis = 0; axis < 3; ++axis) {
        along[axis][0] = 1;
        for (int k = 1; k <= multipole_order; ++k)
            along[axis][k] = along[axis][k - 1] * (place[axis] - centre[axis]) / k;
    }
    const Powers* powers = &hermite_powers(0);
    for (int k = 0; k < hermite_count(multipole_order); ++k)
        weights[k] = along[0][powers[k][0]] * along[1][powers[k][1]] * along[2][powers[k][2]];
}

void Translation::add_to_moments(const double* coefficients, double* moments) const {
    const auto& sums = power_sums();
    for (int t = 0; t < count; ++t)
        for (size_t k = 0; k < sums[t].size(); ++k) moments[sums[t][k]] += coefficients[t] * weights[k];
}

void Translation::add_from_centre(const double* at_centre, double* at_place) const {
    const auto& sums = power_sums();
    for (int t = 0; t < count; ++t) {
        double sum = 0;
        for (size_t k = 0; k < sums[t].size(); ++k) sum += at_centre[sums[t][k]] * weights[k];
        at_place[t] += sum;
    }
}

}  // namespace pyqc
