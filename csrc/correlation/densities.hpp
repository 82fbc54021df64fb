// The charge distributions P of the integrals (P|mu nu): auxiliary functions, or products of basis functions.
#pragma once

#include "integrals/pairs.hpp"

namespace pyqc {

struct DensityClass : Expansions {
    std::vector<int> indices;  // the number P of [item][component]
};

struct Densities {
    int size = 0;
    std::vector<DensityClass> classes;

    // The functions of a basis whose shells are all spherical, in the caller's order.
    static Densities auxiliary(const Basis& basis);

    // mu nu for mu >= nu, numbered mu (mu + 1) / 2 + nu. Negligible products are in no class.
    static Densities products(const Pairs& pairs);
};

}  // namespace pyqc
