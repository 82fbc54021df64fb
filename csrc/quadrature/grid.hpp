// Sums over a molecule's sample points, for a basis of numerical atomic orbitals.
//
// Each rank holds a share of the blocks, and returns its part of every sum. A "field" has a value for each
// of this rank's points. Outputs must start at zero.
#pragma once

#include <memory>

#include "quadrature/lattice.hpp"
#include "runtime/tasks.hpp"

namespace pyqc::quadrature {

constexpr double knot_spacing = 0.004;
constexpr int column_multiple = 4;

// B-spline coefficients (rows, columns), with the columns padded to column_multiple. See spline.hpp.
struct Table {
    const double* data;
    int rows, columns;
};

// The columns of Atom::free_atom: the density, the potential of nucleus and cloud, and the exchange energy
// per volume.
enum FreeAtom { free_density, free_electrostatic, free_exchange, free_columns };

// An atom with its samples, about the origin.
struct Site {
    Vector centre;
    std::span<const Sample> samples;
};

// An atom's functions R(r) C_lm. The shells are sorted by falling range, past which they are zero.
struct Atom {
    std::vector<int> l;
    std::vector<double> range;
    Table radial, kinetic;  // R and T R: a column for each shell
    Table free_atom;
};

// What the Lagrangian's derivative needs. With d_c = sum_ij D_cij chi_i chi_j for each spin channel c,
//     L = sum_p w_p [local + sum_cij D_cij chi_i T chi_j - sum_ij W_ij chi_i chi_j]
struct Response {
    int channels;
    const double* changes;    // (channels, n, n): D
    const double* weighted;   // (n, n): W
    const double* local;      // a field
    const double* by_change;  // (channels) fields: d local / d d_c
    const double* by_free;    // (free_columns) fields: d local / d free_atom
};

// The partitioned weights of all samples, site after site.
void partition_weights(const std::vector<Site>& sites, double* weights);

// values (count, points) = coefficients (count, n) times the functions, at any points.
void orbital_values(const std::vector<Vector>& centres, const std::vector<Atom>& atoms,
                    std::span<const Vector> points, const double* coefficients, int count, double* values);

class Grid {
  public:
    // Function values are kept, up to `memory` bytes, and otherwise computed anew for each sum.
    Grid(std::vector<Site> sites, std::vector<Atom> atoms, Share share, double memory);
    ~Grid();

    long point_count() const;
    int function_count() const;
    void describe(double* weights, int* owners, double* positions) const;

    // Two matrices, the overlap and <i| T + sum_A free_electrostatic_A |j>; and a field for each column of
    // free_atom, summed over the atoms.
    void fixed_terms(double* matrices, double* free_atoms) const;
    // The field sum_ij D_ij chi_i chi_j.
    void density(const double* matrix, double* field) const;
    // The matrix of a local potential.
    void matrix(const double* field, double* matrix) const;

    // The field sum_A sum_lm f_Alm(r) C_lm, from tables (atoms, rows, multipole_columns) of f.
    void expand(const double* tables, int rows, double* field) const;
    // The derivative of sum_p w_p field_p expand(tables)_p with respect to the tables.
    void project(const double* field, int rows, double* tables) const;
    // The derivative of the same sum with respect to the centres, at fixed weights.
    void expansion_gradient(const double* field, const double* tables, int rows, double* gradient) const;

    // dL/dR through the functions, the free atoms and the weights.
    void gradient(const Response& response, double* gradient) const;

    static constexpr int multipole_columns = 28;

  private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace pyqc::quadrature
