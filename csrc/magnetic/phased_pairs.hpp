// Pairs of functions times their phase Q = (A - B) x r / 2, as expansions for the kernel.
#pragma once

#include "integrals/pairs.hpp"
#include "numbers/simd.hpp"

namespace pyqc {

// Q is normal to A - B, so it has two components and not three. Component i * (the pair's components) + ab is
// Q . directions[i] times the pair's component ab.
class PhasedPairs : public Expansions {
public:
    Vector directions[2][3];  // orthonormal, for each lane

    // One item for each pair of the batch. A pair on one centre has no phase, and so a bound of zero.
    void build(const Pairs& pairs, const Batch& batch);

private:
    void set_pattern(const Pattern& plain);

    int kind = -1;
    std::vector<int> places;  // [ab][Hermite function]: its term
};

}  // namespace pyqc
