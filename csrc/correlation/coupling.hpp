// How the off-diagonal Fock matrix couples the pairs (i, j) and (k, j) that share an orbital j:
//     G_ij = sum_(k != i) f_ik S T_kj S',     S = the overlap of the natural orbitals of (i, j) and (k, j)
#pragma once

#include <cmath>

#include "correlation/matrix.hpp"

namespace pyqc::correlation {

// A pair (k, j) in the column of j.
struct ColumnEntry {
    int partner;            // k
    std::ptrdiff_t offset;  // of T_kj in the vector of amplitudes
    View coefficients;      // its natural orbitals over its domain, which is made of
    View first, second;     // two orbitals' virtual functions,
    Indices from_first, from_second;  // of which these rows
};

class Column {
  public:
    Column() = default;

    // Keeps the couplings that may move the energy by more than `threshold`, judged by the given amplitudes.
    Column(const std::vector<ColumnEntry>& entries, View fock, const double* amplitudes, double threshold) {
        std::vector<Matrix> orbitals;
        std::vector<double> norms;
        for (const ColumnEntry& entry : entries) {
            orbitals.push_back(over_virtuals(entry));
            const int size = entry.coefficients.rows;
            double square = 0;
            for (int ab = 0; ab < size * size; ++ab) square += std::pow(amplitudes[entry.offset + ab], 2);
            norms.push_back(std::sqrt(square));
            largest_ = std::max(largest_, size);
        }
        for (std::size_t p = 0; p < entries.size(); ++p)
            for (std::size_t q = 0; q < p; ++q) {
                const double f = fock[entries[p].partner][entries[q].partner];
                if (std::abs(f) * norms[p] * norms[q] <= threshold) continue;
                links_.push_back({entries[p].offset, entries[q].offset, f, product(orbitals[p], N, orbitals[q], T)});
            }
    }

    // Adds this column's part of G.
    void apply(const double* amplitudes, double* coupled) const {
        Matrix work(largest_, largest_);
        for (const auto& [p, q, f, overlap] : links_) {
            const int m = overlap.rows, n = overlap.columns;
            blas::gemm(N, N, m, n, n, overlap[0], amplitudes + q, work[0]);
            blas::gemm(N, T, m, m, n, work[0], overlap[0], coupled + p, f, 1);
            blas::gemm(N, N, m, n, m, amplitudes + p, overlap[0], work[0]);
            blas::gemm(T, N, n, n, m, overlap[0], work[0], coupled + q, f, 1);
        }
    }

  private:
    struct Link {
        std::ptrdiff_t first, second;
        double fock;
        Matrix overlap;
    };

    static Matrix over_virtuals(const ColumnEntry& entry) {
        Matrix domain(entry.coefficients.columns, entry.first.columns);
        int row = 0;
        for (int m : entry.from_first) std::copy_n(entry.first[m], domain.columns, domain[row++]);
        for (int m : entry.from_second) std::copy_n(entry.second[m], domain.columns, domain[row++]);
        return product(entry.coefficients, N, domain, N);
    }

    std::vector<Link> links_;
    int largest_ = 0;
};

}  // namespace pyqc::correlation
