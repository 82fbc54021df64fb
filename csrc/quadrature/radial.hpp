// Bound states of a spherical potential.
#pragma once

#include <span>

namespace pyqc::quadrature {

// Solves -P''/2 + (l(l+1)/2r^2 + V) P = e P by Numerov's method on radii evenly spaced in ln r, for the
// state with n - l - 1 nodes. Writes the normalised P = r R to `orbital` and returns e; `energy` is a guess.
double bound_state(std::span<const double> radii, const double* potential, int n, int l, double energy,
                   double* orbital);

}  // namespace pyqc::quadrature
