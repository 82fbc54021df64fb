// The natural orbitals of a pair, from its semicanonical amplitudes in a domain.
// Pinski, Riplinger, Valeev and Neese, J. Chem. Phys. 143, 034108 (2015).
#pragma once

#include "correlation/pair_energy.hpp"

namespace pyqc::correlation {

// A localised occupied orbital i, and the virtual functions that it brings to the domains of its pairs.
struct LocalOrbital {
    double level;       // f_ii
    View half;          // (P|i mu), with P in `auxiliary` and mu in `functions`
    Indices auxiliary;  // rising
    Indices functions;
    View in_virtuals;   // virtual functions as rows, over the canonical virtual orbitals
    View in_functions;  // the same ones over the basis functions
    Indices offered;    // the rows that this orbital brings
    Values weights;     // how much each of those matters: an occupation number
};

struct PairTask {
    const LocalOrbital *first, *second;
    Indices fit;        // the auxiliary functions of the pair, rising
    double domain_cut;  // a function joins the domain if its weight, times the squared norm that is new, is above this
    double occupation_cut;
};

struct NaturalOrbitalJob {
    Values virtual_levels;  // rising
    View metric;            // (P|Q); without rows it is the unit matrix
    bool canonicalise;  // whether to give the kept orbitals rotated to a diagonal Fock matrix
};

struct PairSpace {
    std::vector<int> from_first, from_second;  // the domain, as rows of each orbital's `in_virtuals`
    Matrix coefficients;                       // the kept orbitals as rows, over the domain in that order
    std::vector<double> diagonal;              // their Fock levels if canonicalised, else their occupations
    Matrix integrals;                          // (ia|jb) in the canonicalised orbitals
    PairEnergy discarded;                      // the semicanonical energy that the other orbitals held
};

PairSpace natural_orbitals(const NaturalOrbitalJob& job, const PairTask& task);

}  // namespace pyqc::correlation
