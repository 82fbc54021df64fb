// Contracts a chunk of integrals[row][column] with a density.
#pragma once

#include "integrals/kernel.hpp"
#include "integrals/lane_rows.hpp"

namespace pyqc::PYQC_PRECISION {

// For each ket cd of the chunk: K_ac += (ab|cd) D_bd, and the same with a and b, or c and d, exchanged.
using ExchangeDigest = void (*)(const Basis& basis, const PairClass& bras, const PairClass& kets,
                                std::span<const Ket> chunk, const Vector* integrals, const LaneRows& density,
                                LaneRows& exchange);
ExchangeDigest exchange_digest(const PairClass& bras);

// J_ab += (ab|cd) D_cd and J_cd += (ab|cd) D_ab. The bra's blocks are [row]; the kets' are in packed matrices.
void digest_coulomb(int rows, const PairClass& kets, std::span<const Ket> chunk, const Vector* integrals,
                    const Vector* bra_density, Vector* bra_coulomb, const Real* density, double* coulomb);

}  // namespace pyqc::PYQC_PRECISION
