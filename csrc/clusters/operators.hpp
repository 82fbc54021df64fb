// Coulomb and exchange matrices of large clusters, to a modest accuracy at a cost that is nearly linear.
// Matrices are in the caller's order of functions. Each routine adds this rank's part to its output.
#pragma once

#include "clusters/cells.hpp"
#include "integrals/operators.hpp"

namespace pyqc {

// An electron's energy in the field of an electron density and of nuclei, of which there is one for each
// cell. Either may be absent. Near cells interact primitive by primitive, and distant ones as multipoles.
void add_electrostatics(const Pairs& pairs, const std::vector<Cell>& cells, const double* density,
                        std::span<const Charge> nuclei, double threshold, Share share, double* matrix);

// Subtracts K_ac = (ab|cd) D_bd for `count` symmetric densities. A term is skipped if its Schwarz bound times
// D_bd times importance[atom of a][atom of c] is below the threshold.
void subtract_near_exchange(const Pairs& pairs, const double* densities, int count, const double* importance,
                            double threshold, Share share, double* matrices);

}  // namespace pyqc
