// The walk over primitive products that the one-electron magnetic integrals share.
#pragma once

#include "integrals/pairs.hpp"
#include "integrals/product.hpp"

namespace pyqc {

constexpr int pairs_in_task = 32;

// One for each class of pairs.
inline std::vector<Recipe> recipes_of(const Pairs& pairs, Recipe::Terms terms) {
    std::vector<Recipe> recipes;
    for (const PairClass& kind : pairs.classes)
        recipes.emplace_back(pairs.basis.shapes[kind.first_shape], pairs.basis.shapes[kind.second_shape], terms);
    return recipes;
}

// visit() with `product` set to each product of the two groups' primitives, with room for operators on b.
template <class Visit>
void for_each_product(const Basis& basis, const Group& a, const Group& b, double cutoff, int operators,
                      PrimitiveProduct& product, Visit&& visit) {
    for (int i = 0; i < int(a.exponents.size()); ++i)
        for (int j = 0; j < int(b.exponents.size()); ++j)
            if (product.build(basis, a, i, b, j, cutoff, 0, operators)) visit();
}

}  // namespace pyqc
