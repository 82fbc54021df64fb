// How the off-diagonal Fock matrix couples the pairs (i, j) and (k, j) that share an orbital j:
//     G_ij = sum_(k != i) f_ik S T_kj S',     S = the overlap of the natural orbitals of (i, j) and (k, j)
#pragma once

#include <array>
#include <cmath>

#include "correlation/matrix.hpp"

namespace pyqc::correlation {

// The part of a pair's domain that one orbital brought: some of its virtual functions.
struct DomainPart {
    Indices rows;
    Indices projected;  // the projected orbitals that they are made of
    View coefficients;  // over those
    View overlaps;      // with every projected orbital
};

// A pair (k, j) in the column of j.
struct ColumnEntry {
    int partner;            // k
    std::ptrdiff_t offset;  // of T_kj in the vector of amplitudes
    View coefficients;      // its natural orbitals over the two parts
    std::array<DomainPart, 2> parts;
};

class Column {
public:
    Column() = default;

    // Keeps the couplings that may move the energy by more than `threshold`, judged by the given amplitudes.
    Column(const std::vector<ColumnEntry>& entries, View fock, const double* amplitudes, double threshold) {
        const std::vector<int> projected = all_projected(entries);
        std::vector<Matrix> coefficients, overlaps;
        std::vector<double> norms;
        for (const ColumnEntry& entry : entries) {
            coefficients.push_back(coefficients_over(projected, entry));
            overlaps.push_back(overlaps_with(projected, entry));
            const int size = entry.coefficients.rows;
            double square = 0;
            for (int ab = 0; ab < size * size; ++ab) square += std::pow(amplitudes[entry.offset + ab], 2);
            norms.push_back(std::sqrt(square));
            largest = std::max(largest, size);
        }
        for (std::size_t p = 0; p < entries.size(); ++p)
            for (std::size_t q = 0; q < p; ++q) {
                const double f = fock[entries[p].partner][entries[q].partner];
                if (std::abs(f) * norms[p] * norms[q] <= threshold) continue;
                links.push_back({entries[p].offset, entries[q].offset, f, product(coefficients[p], N, overlaps[q], T)});
            }
    }

    // Adds this column's part of G.
    void apply(const double* amplitudes, double* coupled) const {
        Matrix work(largest, largest);
        for (const auto& [p, q, f, overlap] : links) {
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

    // Working over these alone keeps the cost of a column independent of the molecule's size.
    static std::vector<int> all_projected(const std::vector<ColumnEntry>& entries) {
        std::vector<int> all;
        for (const ColumnEntry& entry : entries)
            for (const DomainPart& part : entry.parts) all.insert(all.end(), part.projected.begin(), part.projected.end());
        std::sort(all.begin(), all.end());
        all.erase(std::unique(all.begin(), all.end()), all.end());
        return all;
    }

    static Matrix coefficients_over(Indices projected, const ColumnEntry& entry) {
        Matrix domain(entry.coefficients.columns, projected.size());
        std::fill(domain[0], domain[domain.rows], 0.0);
        int member = 0;
        for (const DomainPart& part : entry.parts) {
            std::vector<int> places;
            for (int mu : part.projected)
                places.push_back(std::lower_bound(projected.begin(), projected.end(), mu) - projected.begin());
            for (int row : part.rows) {
                for (std::size_t mu = 0; mu < places.size(); ++mu) domain[member][places[mu]] = part.coefficients[row][mu];
                ++member;
            }
        }
        return product(entry.coefficients, N, domain, N);
    }

    static Matrix overlaps_with(Indices projected, const ColumnEntry& entry) {
        Matrix domain(entry.coefficients.columns, projected.size());
        double* out = domain[0];
        for (const DomainPart& part : entry.parts)
            for (int row : part.rows)
                for (int mu : projected) *out++ = part.overlaps[row][mu];
        return product(entry.coefficients, N, domain, N);
    }

    std::vector<Link> links;
    int largest = 0;
};

}  // namespace pyqc::correlation
