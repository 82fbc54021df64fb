// Coulomb integrals of charge distributions P with each other, and with an orbital times a basis function.
#pragma once

#include "correlation/densities.hpp"

namespace pyqc {

// Where the integrals (P|i mu) of one orbital i go.
struct HalfTransformed {
    double* values;  // [row][column], zero on entry
    long columns;
    std::vector<int> row_of;     // for each P, or -1 if it is not wanted
    std::vector<int> column_of;  // for each mu in the caller's order, or -1
};

// For each P, the number of the strip of distributions that are computed together with it.
std::vector<int> strip_numbers(const Densities& densities);

// Every (P|Q).
void two_centre(const Densities& densities, double* matrix);

// (P|i mu) = sum_nu (P|mu nu) C_nu,i, where C (functions, targets) is in the caller's order. Products of
// primitives whose Schwarz bound is below the threshold are skipped.
void half_transform(const Pairs& pairs, const Densities& densities, const double* orbitals,
                    const std::vector<HalfTransformed>& targets, double threshold);

}  // namespace pyqc
