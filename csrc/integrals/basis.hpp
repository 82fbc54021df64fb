// A Gaussian basis as the kernels see it: shells of one atom that share exponents form a group, so that
// SP shells and general contractions compute each primitive once.
#pragma once

#include <array>
#include <vector>

namespace pyqc {

using Point = std::array<double, 3>;
using Powers = std::array<int, 3>;

struct Shell {
    int atom, l;
    bool spherical;
    std::vector<double> exponents, coefficients;  // coefficients of unit-norm primitives, at any scale
};

struct Monomial {
    Powers powers;
    double weight;
    bool operator==(const Monomial&) const = default;
};

// The angular parts of a group's functions, each a polynomial in x, y and z.
struct Shape {
    int l = 0;  // the highest
    std::vector<std::vector<Monomial>> functions;
    int size() const { return int(functions.size()); }
    bool operator==(const Shape&) const = default;
};

struct Group {
    int atom, shape;
    int offset, size;  // its functions, in the kernels' order
    Point centre;
    std::vector<double> exponents;
    std::vector<double> coefficients;  // [primitive][function], normalisation included
};

struct Basis {
    static constexpr int max_l = 7;

    std::vector<Point> positions;
    std::vector<Shape> shapes;   // by rising l, then size
    std::vector<Group> groups;   // by atom
    std::vector<int> functions;  // the caller's index of each function in the kernels' order

    // The shells come by atom.
    Basis(std::vector<Point> positions, const std::vector<Shell>& shells);
    int size() const { return int(functions.size()); }

    // A square matrix of the caller's, in the kernels' order.
    std::vector<double> to_kernel_order(const double* matrix) const;
};

}  // namespace pyqc
