// The reference kernels with their number type hidden: every number enters and leaves as decimal text.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

#include "runtime/tasks.hpp"

namespace pyqc::reference {

using Texts = std::vector<std::string>;
using TextPoint = std::array<std::string, 3>;
using TextShell = std::tuple<int, bool, TextPoint, Texts, Texts>;   // l, spherical, centre, exponents, coefficients
using TextCharge = std::tuple<std::string, TextPoint, std::string>;  // charge, centre, 1 / exponent

// Matrices are flat and row-major.
class BasisIntegrals {
  public:
    virtual ~BasisIntegrals() = default;
    virtual Texts multipole(const std::array<int, 3>& powers, const TextPoint& origin) const = 0;
    virtual Texts kinetic() const = 0;
    virtual Texts potential(const std::vector<TextCharge>& charges) const = 0;
    virtual Texts quartet(const std::array<int, 4>& shells) const = 0;
    // Computes and keeps this rank's share of the repulsion integrals.
    virtual void store_repulsion(Share share) = 0;
    // That share's part of J and of K, for a symmetric density.
    virtual std::array<Texts, 2> coulomb_exchange(const Texts& density) const = 0;
};

// `type` is "double", "quad-double" or "flint"; only the last reads `bits`.
std::unique_ptr<BasisIntegrals> make_integrals(const std::vector<TextShell>& shells, const std::string& type,
                                               int bits);

// F_first ... F_last of each argument, rounded to `digits`. Quad-double passes to FLINT what it cannot round
// with certainty.
std::vector<Texts> rounded_boys(int first, int last, const Texts& arguments, int digits, bool quad_double);

// F_0 ... F_order with all the digits of the type, right or not.
Texts raw_boys(int order, const std::string& argument, const std::string& type, int bits);

}  // namespace pyqc::reference
