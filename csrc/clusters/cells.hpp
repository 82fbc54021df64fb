// The primitive charges of all pairs, gathered round their nearest atoms.
#pragma once

#include "integrals/pairs.hpp"

namespace pyqc {

// A primitive of a pair.
struct Member {
    int kind, item, primitive;
    double bound;
};

// Two cells that lie further apart than the sum of their reaches interact as multipoles.
struct Cell {
    Point centre;
    double reach = 0;
    std::vector<std::vector<Member>> members;  // by order, then by falling bound
};

constexpr int multipole_order = 6;

// One cell for each atom. `accuracy` is what a member's tail or higher moments may add to an integral.
std::vector<Cell> make_cells(const Pairs& pairs, double accuracy);

bool are_near(const Cell& a, const Cell& b);

// A Hermite function of power t at C + d is the sum over k of d^k / k! times the one of power t + k at C.
class Translation {
public:
    Translation(const Point& centre, const Point& place, int order);

    // Adds a charge's Hermite coefficients to the moments about the centre.
    void add_to_moments(const double* coefficients, double* moments) const;

    // The transpose: adds the derivatives of a potential at the place, from those at the centre.
    void add_from_centre(const double* at_centre, double* at_place) const;

private:
    int count;
    double weights[hermite_count(multipole_order)];
};

}  // namespace pyqc
