// One-electron operators that separate by axis: overlap, multipoles and kinetic energy.
#include "integrals/operators.hpp"
#include "integrals/product.hpp"

namespace pyqc {
namespace {

constexpr int pairs_in_task = 64;

// add(recipe, product, second group, tables, scale, block) adds one product of primitives to the first of
// `count` packed matrices; the others follow it at steps of pairs.packed_size.
template <class Add>
void integrate(const Pairs& pairs, int count, int extra_first, int extra_second, Share share, double* matrices, Add&& add) {
    const Basis& basis = pairs.basis;
    std::vector<Recipe> recipes;
    for (const PairClass& kind : pairs.classes)
        recipes.emplace_back(basis.shapes[kind.first_shape], basis.shapes[kind.second_shape], Recipe::charge);
    std::vector<double> packed(count * pairs.packed_size);
    const std::vector<Batch> batches = pairs.batches(pairs_in_task);
    run_tasks(long(batches.size()), share, [&](long task, int) {
        const Batch& batch = batches[task];
        const PairClass& kind = pairs.classes[batch.kind];
        PrimitiveProduct product;
        std::vector<AxisTable> tables;
        for (int item = batch.begin; item < batch.begin + batch.count; ++item) {
            const Group &a = basis.groups[kind.items[item].first], &b = basis.groups[kind.items[item].second];
            double* block = &packed[kind.offset + size_t(item) * a.size * b.size];
            for (int i = 0; i < int(a.exponents.size()); ++i)
                for (int j = 0; j < int(b.exponents.size()); ++j)
                    if (product.build(basis, a, i, b, j, Pairs::negligible, extra_first, extra_second))
                        add(recipes[batch.kind], product, b, tables, &a == &b ? 0.5 : 1.0, block);
        }
    });
    for (size_t index = 0; index < size_t(count); ++index)
        pairs.unpack(&packed[index * pairs.packed_size], matrices + index * basis.size() * basis.size());
}

}  // namespace

void multipole_matrices(const Pairs& pairs, int order, const Point& origin, double* matrices) {
    const auto add = [&](const Recipe& recipe, const PrimitiveProduct& product, const Group& second,
                         std::vector<AxisTable>& tables, double scale, double* block) {
        tables.resize(3 * order);
        const auto moment = [&](int axis, int power) -> const AxisTable& {
            return power ? tables[axis * order + power - 1] : product.axes[axis];
        };
        for (int axis = 0; axis < 3; ++axis)
            for (int power = 0; power < order; ++power)
                tables[axis * order + power].set_moment(moment(axis, power), second.centre[axis] - origin[axis]);
        for (int index = 0; index < hermite_count(order); ++index) {
            const auto [i, j, k] = hermite_powers(index);
            recipe.add(product, moment(0, i), moment(1, j), moment(2, k), scale, block + index * pairs.packed_size);
        }
    };
    integrate(pairs, hermite_count(order), 0, order, {}, matrices, add);
}

// T = <grad a | grad b> / 2
void kinetic_matrix(const Pairs& pairs, Share share, double* matrix) {
    const auto add = [](const Recipe& recipe, const PrimitiveProduct& product, const Group&,
                        std::vector<AxisTable>& tables, double scale, double* block) {
        tables.resize(2);
        for (int axis = 0; axis < 3; ++axis) {
            tables[0].set_first_derivative(product.axes[axis], product.first_exponent);
            tables[1].set_second_derivative(tables[0], product.second_exponent);
            recipe.add(product, axis, tables[1], 0.5 * scale, block);
        }
    };
    integrate(pairs, 1, 1, 1, share, matrix, add);
}

}  // namespace pyqc
