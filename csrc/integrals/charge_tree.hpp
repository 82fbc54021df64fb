// A density as Hermite Gaussians, in a tree of ever smaller clouds. From afar a cloud is one point multipole,
// which to the kernel is one more primitive: a point charge with a long Hermite expansion.
#pragma once

#include "integrals/pairs.hpp"

namespace pyqc {

struct HermiteCharge {
    Primitive primitive;  // its bound includes its pair's largest density
    size_t place;         // of its coefficients: those of every Hermite function up to `order`
    int order;
    bool fits_float;
};

struct Cloud {
    static constexpr int max_order = 12;

    // The charges of a leaf that have one order, by falling bound.
    struct Run {
        int order, begin, end;
        bool fits_float;
    };

    int begin, end;  // its charges
    int second = 0;  // its two parts are the next cloud and this one; 0 in a leaf
    Point centre;
    double radius = 0, spread = 0;              // the largest among its charges
    double strength = 0;                        // the sum of their bounds
    std::array<double, max_order + 3> sizes{};  // of the moments of each degree
    std::vector<Run> runs{};
};

class ChargeTree {
public:
    const int top;                       // the order of the multipoles: about one for each digit wanted
    std::vector<HermiteCharge> charges;  // the density's, then each cloud's multipole
    std::vector<Cloud> clouds;
    std::vector<int> roots;  // tight and diffuse charges have separate trees, since they reach unequally far

    // Of a packed density. Charges weaker than `cutoff` are left out.
    ChargeTree(const Pairs& pairs, const double* density, double cutoff);

    int multipole_of(int cloud) const { return int(charges.size() - clouds.size()) + cloud; }

    template <class Real>
    const Real* coefficients_as() const {
        if constexpr (sizeof(Real) == sizeof(float)) return rounded.data();
        else return coefficients.data();
    }

private:
    void add_charges(const PairClass& kind, const double* density, double cutoff);
    int add_cloud(int begin, int end);
    void add_multipoles();

    std::vector<double> coefficients;
    std::vector<float> rounded;
};

// Which of a few ranges of width a primitive lies in.
int width_class(const Primitive& primitive);

}  // namespace pyqc
