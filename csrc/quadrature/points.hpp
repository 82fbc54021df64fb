// A block of points, and how it looks from one atom.
#pragma once

#include <algorithm>
#include <cmath>

#include "quadrature/lattice.hpp"

#define FOR_POINTS(p) _Pragma("omp simd") for (int p = 0; p < block_size; ++p)

namespace pyqc::quadrature {

using Row = std::array<double, block_size>;  // a value for each point
using Rows = std::vector<Row>;

inline double dot(const Row& a, const Row& b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int p = 0; p < block_size; ++p) sum += a[p] * b[p];
    return sum;
}

struct Points {
    Row position[3];
    Row weight;

    // Block number `block` of the samples, moved to `origin`. A short block is filled with weightless copies.
    Points(std::span<const Sample> samples, size_t block, const Vector& origin) {
        for (int p = 0; p < block_size; ++p) {
            const size_t index = block * block_size + p;
            const Sample& sample = samples[std::min(index, samples.size() - 1)];
            for (int k = 0; k < 3; ++k) position[k][p] = origin[k] + sample.position[k];
            weight[p] = index < samples.size() ? sample.weight : 0;
        }
    }
};

// Distances and unit vectors from a centre.
struct Polar {
    Row radius;
    Row unit[3];

    Polar(const Points& points, const Vector& centre) {
        FOR_POINTS(p) {
            const double x = points.position[0][p] - centre[0], y = points.position[1][p] - centre[1],
                         z = points.position[2][p] - centre[2];
            radius[p] = std::sqrt(x * x + y * y + z * z + 1e-60);
            const double inverse = 1 / radius[p];
            unit[0][p] = x * inverse, unit[1][p] = y * inverse, unit[2][p] = z * inverse;
        }
    }
};

// Points ride on their atom, so what moving another `atom` adds to a sum, moving the `owner` takes away.
inline void add_pull(double* gradient, int atom, int owner, const Vector& pull) {
    for (int k = 0; k < 3; ++k) gradient[3 * atom + k] += pull[k], gradient[3 * owner + k] -= pull[k];
}

}  // namespace pyqc::quadrature
