// A term is computed in float, at twice the width, where rounding loses less than the screening threshold.
#pragma once

#include "numbers/simd.hpp"

namespace pyqc {

// The bras that are screened together: one vector of floats, or two of doubles.
constexpr int batch_width = vector_bytes / sizeof(float);

// The kernel's error in float, relative to a term's estimate.
constexpr double float_error = 1e-6;

}  // namespace pyqc
