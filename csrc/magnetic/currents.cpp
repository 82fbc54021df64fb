// The magnetic field of the induced currents, by the law of Biot and Savart. The densities are summed into
// Hermite expansions first, so no matrix is made for any nucleus. Each lane holds one point.
#include "integrals/kernel.hpp"
#include "magnetic/algebra.hpp"
#include "magnetic/operators.hpp"
#include "magnetic/products.hpp"

namespace pyqc {
namespace {

constexpr double negligible_current = 1e-13;
constexpr int components = 18;  // [kind][m][d]

// The derivatives of a point charge by its position: their potential is (r - point) / |r - point|^3.
Expansions dipoles_at(std::span<const Point> points) {
    Expansions dipoles{{1, {0, 1, 2, 3}, {1, 2, 3}}, {}, {}, {}};
    const double ones[] = {1, 1, 1};
    for (const Point& point : points) {
        const Primitive part[] = {{point, 0}};
        dipoles.add(0, 0, part, ones, 0);
    }
    return dipoles;
}

// The currents of a batch of pairs, as one distribution.
class Currents {
public:
    Expansions sum;

    explicit Currents(const Recipe& recipe) : recipe(recipe), count(hermite_count(recipe.pattern().order)) {
        sum.pattern.order = recipe.pattern().order + 1;
        for (int component = 0; component < components; ++component) {
            const int terms = component < components / 2 ? hermite_count(sum.pattern.order) : count;
            for (int hermite = 0; hermite < terms; ++hermite) sum.pattern.hermites.push_back(hermite);
            sum.pattern.starts.push_back(sum.pattern.terms());
        }
        sum.items.push_back({0, 0, 0, 0, 1});
    }

    // weights[pair of functions] holds the density, then the three responses.
    void add(const PrimitiveProduct& product, const Group& a, const Group& b, std::span<const std::array<double, 4>> weights) {
        sum.primitives.push_back({product.primitive.centre, product.primitive.spread, 1});
        sum.coefficients.resize(size_t(++sum.items[0].count) * sum.pattern.terms());
        double* terms = &*(sum.coefficients.end() - sum.pattern.terms());
        const auto current = [&](int kind, int m, int d) { return terms + sum.pattern.starts[9 * kind + 3 * m + d]; };
        const Point apart = difference(a.centre, b.centre), p_minus_b = difference(product.primitive.centre, b.centre);

        // target += scale (r - B)_axis times the density's part of `weighted`
        const auto add_moment = [&](int axis, double scale, double* target) {
            for (int hermite = 0; hermite < count && scale != 0; ++hermite) {
                const double value = scale * weighted[hermite][0];
                if (value == 0) continue;
                target[hermite] += p_minus_b[axis] * value;
                times_coordinate(hermite, axis, product.primitive.spread,
                                 [&](int index, double factor) { target[index] += factor * value; });
            }
        };
        for (int d = 0; d < 3; ++d) {
            slope.set_second_derivative(product.axes[d], product.second_exponent);
            weigh(product, d, slope, -1, weights);
            for (int m = 0; m < 3; ++m) {
                const int next = (m + 1) % 3, last = (m + 2) % 3;
                add_moment(last, 0.5 * apart[next], current(0, m, d));
                add_moment(next, -0.5 * apart[last], current(0, m, d));
                for (int hermite = 0; hermite < count; ++hermite) current(1, m, d)[hermite] = weighted[hermite][1 + m];
            }
        }
        weigh(product, 0, product.axes[0], 1, weights);
        for (int m = 0; m < 3; ++m) {
            const int next = (m + 1) % 3, last = (m + 2) % 3;
            add_moment(next, 0.5, current(0, m, last));
            add_moment(last, -0.5, current(0, m, next));
        }
    }

private:
    // Sets `weighted` to the sums over the functions, with `table` on one axis.
    void weigh(const PrimitiveProduct& product, int axis, const AxisTable& table, double scale,
               std::span<const std::array<double, 4>> weights) {
        const Pattern& pattern = recipe.pattern();
        values.assign(pattern.terms(), 0.0);
        recipe.add(product, axis, table, scale, values.data());
        weighted.assign(count, {});
        for (int pair = 0; pair < pattern.components(); ++pair)
            for (int term = pattern.starts[pair]; term < pattern.starts[pair + 1]; ++term)
                for (int i = 0; i < 4; ++i) weighted[pattern.hermites[term]][i] += weights[pair][i] * values[term];
    }

    const Recipe& recipe;
    const int count;
    AxisTable slope;
    std::vector<double> values;
    std::vector<std::array<double, 4>> weighted;  // [hermite]
};

}  // namespace

void current_fields(const Pairs& pairs, const double* density, const double* responses, std::span<const Point> points,
                    Share share, double* fields) {
    const Basis& basis = pairs.basis;
    const size_t n = basis.size(), size = points.size() * 3 * components;
    const Expansions dipoles = dipoles_at(points);
    const std::vector<Recipe> recipes = recipes_of(pairs, Recipe::raised);
    const std::vector<Batch> batches = pairs.batches(pairs_in_task);
    std::vector<Kernel> kernels(omp_get_max_threads());
    std::vector<std::vector<double>> totals(kernels.size(), std::vector<double>(size));

    run_tasks(long(batches.size()), share, [&](long task, int thread) {
        const Batch& batch = batches[task];
        Currents currents(recipes[batch.kind]);
        PrimitiveProduct product;
        std::vector<std::array<double, 4>> weights;
        for (const Distribution& pair : std::span(pairs.classes[batch.kind].items).subspan(batch.begin, batch.count)) {
            const Group &a = basis.groups[pair.first], &b = basis.groups[pair.second];
            const double both = &a == &b ? 1 : 2;  // the operators are Hermitian, so ba gives what ab does
            double largest = 1e-30;
            weights.clear();
            for (int row = a.offset; row < a.offset + a.size; ++row)
                for (int column = b.offset; column < b.offset + b.size; ++column) {
                    const size_t place = basis.functions[row] * n + basis.functions[column];
                    weights.push_back({density[place], responses[place], responses[n * n + place], responses[2 * n * n + place]});
                    for (double& weight : weights.back()) largest = std::max(largest, std::abs(weight *= both));
                }
            for_each_product(basis, a, b, negligible_current / largest, 1, product,
                             [&] { currents.add(product, a, b, weights); });
        }
        if (currents.sum.primitives.empty()) return;
        const Ket only[] = {{0}};
        for (int begin = 0; begin < dipoles.size(); begin += lanes) {
            const int count = std::min(lanes, dipoles.size() - begin);
            kernels[thread].set_bra(dipoles, begin, count);
            kernels[thread].integrate(currents.sum, only, 0, [&](auto, const Vector* integrals) {
                double* out = &totals[thread][size_t(begin) * 3 * components];
                for (int lane = 0; lane < count; ++lane)
                    for (int index = 0; index < 3 * components; ++index) *out++ += integrals[index][lane];
            });
        }
    });
    for (const std::vector<double>& total : totals)
        for (size_t index = 0; index < size; ++index) fields[index] += total[index];
}

}  // namespace pyqc
