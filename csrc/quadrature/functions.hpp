// The basis functions on one block of points.
#pragma once

#include "quadrature/harmonics.hpp"
#include "quadrature/spline.hpp"

namespace pyqc::quadrature {

constexpr int max_shells = 32;  // of one atom

// The leading shells of an atom, which reach a block.
struct Reach {
    int atom, shells, harmonics;
    int count;   // of functions
    int row;     // of the first among the block's functions
    int offset;  // of the first in the basis
};

// The functions that are not zero on a block.
struct Selection {
    std::vector<Reach> reaches;
    int count = 0;
    int total = 0;  // in the basis

    // `distance(atom)` is that of the nearest point.
    template <class Distance>
    Selection(const std::vector<Atom>& atoms, Distance distance) {
        for (int a = 0; a < int(atoms.size()); ++a) {
            Reach reach{a, 0, 0, 0, count, total};
            const double nearest = distance(a);
            for (size_t shell = 0; shell < atoms[a].l.size(); ++shell) {
                const int l = atoms[a].l[shell];
                total += 2 * l + 1;
                if (atoms[a].range[shell] <= nearest) continue;
                reach.shells += 1, reach.count += 2 * l + 1;
                reach.harmonics = std::max(reach.harmonics, (l + 1) * (l + 1));
            }
            if (reach.count) reaches.push_back(reach);
            count += reach.count;
        }
    }

    Selection(const std::vector<Atom>& atoms, const std::vector<Vector>& centres, const Points& points)
        : Selection(atoms, [&](int atom) { return std::ranges::min(Polar(points, centres[atom]).radius); }) {}

    // The selected rows and columns of a matrix over the basis.
    void gather(const double* whole, std::vector<double>& part) const {
        part.resize(count * count);
        for (const Reach& a : reaches)
            for (int i = 0; i < a.count; ++i)
                for (const Reach& b : reaches)
                    std::copy_n(whole + size_t(a.offset + i) * total + b.offset, b.count,
                                &part[(a.row + i) * count + b.row]);
    }

    // Adds the lower triangle of a matrix over the selection, or all of it, to one over the basis.
    void scatter(const std::vector<double>& part, double* whole, bool lower) const {
        for (const Reach& a : reaches)
            for (int i = 0; i < a.count; ++i)
                for (const Reach& b : reaches) {
                    const int length = lower ? std::min(b.count, a.row + i + 1 - b.row) : b.count;
                    double* to = whole + size_t(a.offset + i) * total + b.offset;
                    const double* from = &part[(a.row + i) * count + b.row];
#pragma omp simd
                    for (int j = 0; j < length; ++j) to[j] += from[j];
                }
    }
};

// One atom's functions on a block.
class AtomView {
  public:
    AtomView(const Points& points, const Vector& centre, const Atom& atom, const Reach& reach)
        : atom_(atom), reach_(reach), polar_(points, centre), stencil_(polar_, atom.radial.rows) {
        evaluate_harmonics(polar_, reach.harmonics, harmonics_);
    }

    // Writes R C_lm, for the R of a table, to this atom's rows of `out`.
    void functions(const Table& table, Row* out) const {
        Row radial[max_shells];
        stencil_.evaluate(table, reach_.shells, radial);
        for_functions([&](int row, int shell, int lm) {
            FOR_POINTS(p) out[row][p] = radial[shell][p] * harmonics_[lm][p];
        });
    }

    void free_atom(Row* out) const { stencil_.evaluate(atom_.free_atom, free_columns, out); }

    // The derivative of a sum with respect to the atom's centre, from those with respect to the values of
    // the functions, of T times the functions, and of the free atom.
    Vector derivative(const Row* by_value, const Row* by_kinetic, const Row* by_free) const {
        const Stencil slopes(polar_, atom_.radial.rows, Stencil::slope);
        Row radial[max_shells], slope[max_shells], by_radius{};
        Harmonics by_harmonic{};
        for (const auto& part : {std::pair(atom_.radial, by_value), std::pair(atom_.kinetic, by_kinetic)}) {
            stencil_.evaluate(part.first, reach_.shells, radial);
            slopes.evaluate(part.first, reach_.shells, slope);
            for_functions([&](int row, int shell, int lm) {
                const Row& by_function = part.second[row];
                FOR_POINTS(p) {
                    by_radius[p] += by_function[p] * slope[shell][p] * harmonics_[lm][p];
                    by_harmonic[lm][p] += by_function[p] * radial[shell][p];
                }
            });
        }
        slopes.evaluate(atom_.free_atom, free_columns, slope);
        for (int c = 0; c < free_columns; ++c) FOR_POINTS(p) by_radius[p] += by_free[c][p] * slope[c][p];
        return centre_derivative(polar_, reach_.harmonics, harmonics_, by_harmonic, by_radius);
    }

  private:
    template <class Body>
    void for_functions(Body body) const {
        for (int shell = 0, row = reach_.row; shell < reach_.shells; ++shell) {
            const int l = atom_.l[shell];
            for (int lm = l * l; lm < (l + 1) * (l + 1); ++lm) body(row++, shell, lm);
        }
    }

    const Atom& atom_;
    const Reach& reach_;
    Polar polar_;
    Stencil stencil_;
    Harmonics harmonics_;
};

}  // namespace pyqc::quadrature
