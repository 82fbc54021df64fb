// A density as Hermite Gaussians, in a tree of ever smaller clouds. From afar a cloud is one point multipole,
// which to the kernel is one more primitive: a point charge with a long Hermite expansion.
#pragma once

#include "integrals/pairs.hpp"

namespace pyqc {

struct HermiteCharge {
    const Primitive* primitive;
    const double* coefficients;  // of every Hermite function up to `order`
    int order;
    double strength;  // the primitive's bound times its pair's largest density
};

struct Cloud {
    static constexpr int max_order = 12;

    int begin, end;   // its charges; in a leaf, by order and then by falling strength
    int second = 0;   // its two parts are the next cloud and this one; 0 in a leaf
    Primitive point;  // at the centre
    double radius = 0, spread = 0;  // the largest among its charges
    std::array<double, max_order + 2> sizes{};  // bounds on the moments of each degree; the first is the strength
    std::vector<double> moments;
    std::vector<std::pair<int, int>> orders{};  // of a leaf: each order, and where its charges end
};

struct ChargeTree {
    std::vector<HermiteCharge> charges;
    std::vector<Cloud> clouds;
    std::vector<int> roots;  // tight and diffuse charges have separate trees, since they reach unequally far

    // Of a packed density. Charges weaker than `cutoff` are left out.
    ChargeTree(const Pairs& pairs, const double* density, double cutoff);

private:
    int add_cloud(int begin, int end);
    std::vector<double> coefficients;
};

// Which of a few ranges of width a primitive lies in.
int width_class(const Primitive& primitive);

}  // namespace pyqc
