// The derivatives of a batch of pairs with respect to their two centres, as expansions of one order more.
#pragma once

#include "integrals/pairs.hpp"
#include "integrals/product.hpp"

namespace pyqc {

// The recipes of every class of pairs.
std::vector<Recipe> make_recipes(const Pairs& pairs, Recipe::Terms terms);

// The six derivatives share their primitives and their pattern. `shared` has these for the kernel, with each
// coefficient the largest of the six, which gives the bounds.
class PairDerivatives {
public:
    Expansions shared;

    void build(const Pairs& pairs, const Batch& batch, const Recipe& raised);

    // The coefficients of a primitive of `shared`, as [3 * centre + axis][term].
    const double* coefficients(int primitive) const { return &values[starts[primitive]]; }

private:
    std::vector<double> values;
    std::vector<size_t> starts;
};

}  // namespace pyqc
