// Becke's partition of space between atoms. J. Chem. Phys. 88, 2547 (1988).
//
//     g_i = P_i / sum_j P_j,    P_i = prod_j s(mu_ij),    mu_ij = (r_i - r_j) / R_ij
//
// The step s has four passes where Becke has three. It then vanishes so fast at other nuclei that an atom's
// lattice does not feel their cores, even when a row of the lattice runs along the bond.
#pragma once

#include "quadrature/points.hpp"

namespace pyqc::quadrature {

class Partition {
  public:
    explicit Partition(const std::vector<Vector>& centres) : centres_(centres) {
        for (int i = 0; i < int(centres.size()); ++i)
            for (int j = 0; j < i; ++j) {
                Vector axis;
                for (int k = 0; k < 3; ++k) axis[k] = centres[i][k] - centres[j][k];
                const double inverse = 1 / std::hypot(axis[0], axis[1], axis[2]);
                for (double& x : axis) x *= inverse;
                pairs_.push_back({i, j, inverse, axis});
            }
    }

    Row share(const Points& points, int owner) const {
        const Cells cells(*this, points);
        Row share;
        FOR_POINTS(p) share[p] = cells.cell[owner][p] / cells.total[p];
        return share;
    }

    // Adds the derivative of sum_p terms[p], each of which holds g_owner as a factor, through that factor.
    void add_gradient(const Points& points, int owner, const Row& terms, double* gradient) const {
        Cells cells(*this, points);
        // d ln g_owner = sum_i (delta_i,owner - g_i) d ln P_i
        for (int i = 0; i < int(centres_.size()); ++i) {
            const double own = i == owner;
            FOR_POINTS(p) cells.cell[i][p] = terms[p] * (own - cells.cell[i][p] / cells.total[p]);
        }
        for (const Pair& pair : pairs_) {
            const Polar &first = cells.polar[pair.i], &second = cells.polar[pair.j];
            Row mu, by_mu;
            FOR_POINTS(p) {
                mu[p] = (first.radius[p] - second.radius[p]) * pair.inverse;
                const auto [step, slope] = smooth_step(mu[p]);
                by_mu[p] = slope * pair.inverse *
                           (cells.cell[pair.i][p] / (step + tiny) - cells.cell[pair.j][p] / (1 - step + tiny));
            }
            const double stretch = dot(by_mu, mu);
            Vector on_first, on_second;
            for (int k = 0; k < 3; ++k) {
                on_first[k] = -dot(by_mu, first.unit[k]) - stretch * pair.axis[k];
                on_second[k] = dot(by_mu, second.unit[k]) + stretch * pair.axis[k];
            }
            add_pull(gradient, pair.i, owner, on_first);
            add_pull(gradient, pair.j, owner, on_second);
        }
    }

  private:
    static constexpr double tiny = 1e-14;  // keeps s'/s finite where s has rounded to zero

    struct Pair {
        int i, j;
        double inverse;  // 1 / R_ij
        Vector axis;
    };

    struct Step {
        double value, slope;
    };

    static Step smooth_step(double x) {
        double slope = 1;
#pragma GCC unroll 4
        for (int pass = 0; pass < 4; ++pass) {
            slope *= 1.5 * (1 - x * x);
            x *= 1.5 - 0.5 * x * x;
        }
        return {(1 - x) / 2, -slope / 2};
    }

    struct Cells {
        std::vector<Polar> polar;
        Rows cell;
        Row total{};

        Cells(const Partition& partition, const Points& points) : cell(partition.centres_.size()) {
            polar.reserve(cell.size());
            for (const Vector& centre : partition.centres_) polar.emplace_back(points, centre);
            for (Row& row : cell) row.fill(1);
            for (const Pair& pair : partition.pairs_) FOR_POINTS(p) {
                const double mu = (polar[pair.i].radius[p] - polar[pair.j].radius[p]) * pair.inverse;
                const double step = smooth_step(mu).value;
                cell[pair.i][p] *= step, cell[pair.j][p] *= 1 - step;
            }
            for (const Row& row : cell) FOR_POINTS(p) total[p] += row[p];
        }
    };

    std::vector<Vector> centres_;
    std::vector<Pair> pairs_;
};

}  // namespace pyqc::quadrature
