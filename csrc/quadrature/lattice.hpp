// The sample points of one atom, about the origin.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace pyqc::quadrature {

using Vector = std::array<double, 3>;

struct Sample {
    Vector position;
    double weight;
};

constexpr int block_size = 128;  // points that are worked on together

// `count` points of a face-centred cubic lattice in the unit ball, whose centre is a tetrahedral hole.
// The weight is the volume per point.
std::vector<Sample> fcc_ball(int count);

// Takes the unit ball to all space by r = -scale ln(1 - s^power), and multiplies the weights by the Jacobian.
void map_to_space(std::span<Sample> samples, double scale, double power);

// Reorders the samples so that each run of block_size is compact.
void sort_into_blocks(std::span<Sample> samples);

}  // namespace pyqc::quadrature
