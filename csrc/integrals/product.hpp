// The product of two primitive Gaussians, in Hermite functions. It separates by axis, and so do the operators
// that act on it: a derivative or a coordinate only changes one axis's table.
#pragma once

#include "integrals/expansion.hpp"

namespace pyqc {

// (x - A)^i (x - B)^j = sum over t of at(i, j)[t] d^t/dP^t, under the Gaussian; for i <= max_i and j <= max_j.
class AxisTable {
public:
    void build(int max_i, int max_j, double p_minus_a, double p_minus_b, double spread);

    // Each of these needs one more i, or j, in `source` than it leaves here.
    void set_first_derivative(const AxisTable& source, double exponent);   // d/dA of the first function
    void set_second_derivative(const AxisTable& source, double exponent);  // d/dB of the second function
    void set_moment(const AxisTable& source, double b_minus_origin);       // times x - origin; uses j

    const double* at(int i, int j) const { return &values[(i * (max_j + 1) + j) * length]; }

private:
    double* resize(int new_max_i, int new_max_j, int new_length);
    int max_i = 0, max_j = 0, length = 0;
    std::vector<double> values;
};

struct PrimitiveProduct {
    Primitive primitive;
    double first_exponent, second_exponent;
    double charge;  // of the product of the two bare Gaussians
    const double *first_coefficients, *second_coefficients;
    AxisTable axes[3];

    // Takes primitive i of `a` and j of `b`, with room for `extra_a` and `extra_b` operators on each.
    // Returns false, and builds no tables, if the product is surely below `cutoff`.
    bool build(const Basis& basis, const Group& a, int i, const Group& b, int j, double cutoff, int extra_a = 0,
               int extra_b = 0);
};

// The primitive's place in the list. On one atom, products of the same total exponent share a place.
size_t find_or_add(std::vector<Primitive>& parts, const Primitive& primitive, bool one_atom);

// How the three axes' tables multiply into the terms of each pair of functions, first function slowest.
class Recipe {
public:
    enum Terms {
        plain,   // of the product itself
        raised,  // of the product with one operator on any one axis
        charge,  // only the term of degree 0, which is the integral over space
    };

    Recipe(const Shape& first, const Shape& second, Terms terms);
    const Pattern& pattern() const { return pattern_; }

    // values[term] += scale times the term's coefficient.
    void add(const PrimitiveProduct& product, const AxisTable& x, const AxisTable& y, const AxisTable& z,
             double scale, double* values) const;

    // The same, with the product's own tables but for `table` on `axis`.
    void add(const PrimitiveProduct& product, int axis, const AxisTable& table, double scale, double* values) const;

private:
    struct Monomials {
        int first, second;  // functions
        Powers i, j;
        double weight;
        int begin, end;  // entries
    };
    struct Entry {
        int term;
        Powers hermite;
    };
    Pattern pattern_;
    std::vector<Monomials> monomials;
    std::vector<Entry> entries;
};

}  // namespace pyqc
