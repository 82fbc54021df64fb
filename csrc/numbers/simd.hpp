// A vector of doubles as wide as the instruction set that this file is compiled for.
#pragma once

#include <cmath>
#include <cstring>
#include <utility>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#define PYQC_INLINE inline __attribute__((always_inline))
#define PYQC_INLINE_LAMBDA __attribute__((always_inline))

namespace pyqc {

#if defined(__AVX512F__)
constexpr int lanes = 8;
#elif defined(__AVX2__)
constexpr int lanes = 4;
#else
constexpr int lanes = 2;
#endif

using Vector = double __attribute__((vector_size(8 * lanes)));
using Indices = int __attribute__((vector_size(4 * lanes)));

// body(i) for i = 0 ... Count - 1, unrolled, with i a compile-time constant.
template <int Count, class Body>
PYQC_INLINE void unrolled(Body&& body) {
    [&]<int... I>(std::integer_sequence<int, I...>) PYQC_INLINE_LAMBDA {
        (body(std::integral_constant<int, I>{}), ...);
    }(std::make_integer_sequence<int, Count>{});
}

PYQC_INLINE Vector broadcast(double value) { return value - Vector{}; }

PYQC_INLINE Vector load(const double* source) {
    Vector result;
    std::memcpy(&result, source, sizeof result);
    return result;
}

PYQC_INLINE void store(double* target, Vector value) { std::memcpy(target, &value, sizeof value); }

PYQC_INLINE Vector maximum(Vector a, Vector b) { return a > b ? a : b; }

template <class Combine>
PYQC_INLINE double reduce(Vector value, Combine&& combine) {
    unrolled<__builtin_ctz(lanes)>([&](auto step) PYQC_INLINE_LAMBDA {
        decltype(value < value) partner;
        unrolled<lanes>([&](auto lane) PYQC_INLINE_LAMBDA { partner[+lane] = lane ^ (lanes >> (step + 1)); });
        value = combine(value, __builtin_shuffle(value, partner));
    });
    return value[0];
}

PYQC_INLINE double lane_sum(Vector value) {
    return reduce(value, [](Vector a, Vector b) PYQC_INLINE_LAMBDA { return a + b; });
}

PYQC_INLINE double lane_maximum(Vector value) {
    return reduce(value, [](Vector a, Vector b) PYQC_INLINE_LAMBDA { return maximum(a, b); });
}

PYQC_INLINE bool all_greater(Vector a, Vector b) {
#if defined(__AVX512F__)
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ) == 0xff;
#elif defined(__AVX2__)
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)) == 0xf;
#else
    return a[0] > b[0] && a[1] > b[1];
#endif
}

PYQC_INLINE Vector inverse_sqrt(Vector x) {
#if defined(__AVX512F__)
    // Wide division is slow. Two Newton steps take the estimate from 14 bits to full precision.
    Vector y = _mm512_maskz_rsqrt14_pd(0xff, x);
    for (int step = 0; step < 2; ++step) y += 0.5 * y * (1.0 - x * y * y);
    return y;
#elif defined(__AVX2__)
    return 1.0 / _mm256_sqrt_pd(x);
#else
    return 1.0 / Vector{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}

// first[lane] = rows[lane][column] and second[lane] = rows[lane][column + 1], without a gather.
PYQC_INLINE void load_two_columns(const double* const* rows, int column, Vector& first, Vector& second) {
#if defined(__AVX2__)
    const auto two_rows = [&](int low, int high) PYQC_INLINE_LAMBDA {
        return _mm256_loadu2_m128d(rows[high] + column, rows[low] + column);
    };
#endif
#if defined(__AVX512F__)
    const Vector even = __builtin_shufflevector(two_rows(0, 2), two_rows(4, 6), 0, 1, 2, 3, 4, 5, 6, 7);
    const Vector odd = __builtin_shufflevector(two_rows(1, 3), two_rows(5, 7), 0, 1, 2, 3, 4, 5, 6, 7);
    first = __builtin_shufflevector(even, odd, 0, 8, 2, 10, 4, 12, 6, 14);
    second = __builtin_shufflevector(even, odd, 1, 9, 3, 11, 5, 13, 7, 15);
#elif defined(__AVX2__)
    const Vector even = two_rows(0, 2), odd = two_rows(1, 3);
    first = _mm256_unpacklo_pd(even, odd);
    second = _mm256_unpackhi_pd(even, odd);
#else
    first = Vector{rows[0][column], rows[1][column]};
    second = Vector{rows[0][column + 1], rows[1][column + 1]};
#endif
}

}  // namespace pyqc
