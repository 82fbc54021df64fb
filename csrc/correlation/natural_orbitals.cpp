#include "correlation/natural_orbitals.hpp"

#include <cmath>
#include <stdexcept>

namespace pyqc::correlation {
namespace {

struct Member {
    const LocalOrbital* owner;
    int row;
    double weight;
};

// Independent virtual functions, and their combinations that are orthonormal and diagonalise the Fock matrix.
struct Domain {
    std::vector<Member> members;
    Matrix orbitals;
    std::vector<double> levels;
};

// The members over the canonical virtual orbitals, times the square roots of their weights.
Matrix weighted_rows(const std::vector<Member>& members, int size) {
    Matrix rows(members.size(), size);
    for (int m = 0; m < rows.rows; ++m) {
        const double* source = members[m].owner->in_virtuals[members[m].row];
        const double scale = std::sqrt(members[m].weight);
        double* target = rows[m];
#pragma omp simd
        for (int a = 0; a < size; ++a) target[a] = scale * source[a];
    }
    return rows;
}

Domain pair_domain(const PairTask& task, Values virtual_levels) {
    std::vector<Member> offers;
    for (const LocalOrbital* orbital : {task.first, task.second}) {
        for (std::size_t m = 0; m < orbital->offered.size(); ++m)
            if (orbital->weights[m] > task.domain_cut)
                offers.push_back({orbital, orbital->offered[m], orbital->weights[m]});
        if (task.first == task.second) break;
    }
    // A pivoted Cholesky factor L of the weighted overlap both picks the members and orthonormalises them.
    const int size = virtual_levels.size();
    Matrix factor = gram(weighted_rows(offers, size));
    Domain domain;
    for (int pivot : blas::pstrf(factor.rows, factor[0], factor.columns, task.domain_cut))
        domain.members.push_back(offers[pivot]);
    const int count = domain.members.size();

    // The Fock matrix, less its lowest level, is a Gram matrix too.
    std::vector<double> roots(size);
    for (int a = 0; a < size; ++a) roots[a] = std::sqrt(virtual_levels[a] - virtual_levels[0]);
    Matrix rows = weighted_rows(domain.members, size);
    for (int m = 0; m < count; ++m)
        for (int a = 0; a < size; ++a) rows[m][a] *= roots[a];
    Matrix& fock = domain.orbitals = gram(rows);
    blas::trsm(blas::left, N, count, count, factor[0], factor.columns, fock[0], count);
    blas::trsm(blas::right, T, count, count, factor[0], factor.columns, fock[0], count);
    domain.levels = diagonalise(fock);
    for (double& level : domain.levels) level += virtual_levels[0];

    blas::trsm(blas::right, N, count, count, factor[0], factor.columns, domain.orbitals[0], count);
    for (int m = 0; m < count; ++m) {
        const double scale = std::sqrt(domain.members[m].weight);
        for (int a = 0; a < count; ++a) domain.orbitals[a][m] *= scale;
    }
    return domain;
}

// Writes (P|i m) for the fitting functions P and the domain's members m, in rows `stride` apart.
void three_centre(const LocalOrbital& orbital, Indices fit, const Domain& domain, double* out, int stride) {
    Matrix members(domain.members.size(), orbital.functions.size());
    for (int m = 0; m < members.rows; ++m) {
        const double* source = domain.members[m].owner->in_functions[domain.members[m].row];
        for (int mu = 0; mu < members.columns; ++mu) members[m][mu] = source[orbital.functions[mu]];
    }
    std::vector<int> rows;
    auto stored = orbital.auxiliary.begin();
    for (int p : fit) {
        while (stored != orbital.auxiliary.end() && *stored < p) ++stored;
        if (stored == orbital.auxiliary.end() || *stored != p)
            throw std::logic_error("a pair needs an integral that its orbital does not hold");
        rows.push_back(stored - orbital.auxiliary.begin());
    }
    const Matrix half = take_rows(orbital.half, rows);
    blas::gemm(N, T, half.rows, members.rows, half.columns, 1, half[0], half.columns, members[0], members.columns, 0,
               out, stride);
}

// (ia|jb) = (ia|P) [J^-1]_PQ (Q|jb), in the domain's orbitals.
Matrix fitted_integrals(const PairTask& task, const Domain& domain, View metric) {
    const int size = task.fit.size(), count = domain.members.size();
    const int second = task.first == task.second ? 0 : count;
    Matrix sides(size, second + count);
    three_centre(*task.first, task.fit, domain, sides[0], sides.columns);
    if (second) three_centre(*task.second, task.fit, domain, sides[0] + second, sides.columns);
    if (metric.rows) {
        Matrix local(size, size);
        for (int p = 0; p < size; ++p)
            for (int q = 0; q <= p; ++q) local[p][q] = metric[task.fit[p]][task.fit[q]];
        if (!blas::potrf(size, local[0], size)) throw std::runtime_error("the fitting metric is singular");
        blas::trsm(blas::left, N, size, sides.columns, local[0], size, sides[0], sides.columns);
    }
    Matrix k(count, count);
    blas::gemm(T, N, count, count, size, 1, sides[0], sides.columns, sides[0] + second, sides.columns, 0, k[0], count);
    return transformed(k, domain.orbitals);
}

// D = U T' + U' T with U = (4 T - 2 T') / (1 + delta_ij). With T = S + A, its symmetric and antisymmetric
// parts, that is (4 S S' + 12 A A') / (1 + delta_ij).
Matrix pair_density(View k, Values levels, double occupied_sum, bool diagonal) {
    const int count = k.rows;
    Matrix parts(count, diagonal ? count : 2 * count);
    for (int a = 0; a < count; ++a)
        for (int b = 0; b < count; ++b) {
            const double inverse = 1 / (occupied_sum - levels[a] - levels[b]);
            parts[a][b] = (k[a][b] + k[b][a]) * inverse * (diagonal ? std::sqrt(0.5) : 1);
            if (!diagonal) parts[a][count + b] = (k[a][b] - k[b][a]) * inverse * std::sqrt(3.0);
        }
    return gram(parts);
}

// Fills in the domain and the coefficients, with the first orbital's members in front.
void store_orbitals(PairSpace& space, const Domain& domain, View orbitals, const LocalOrbital* first) {
    const Matrix mixed = product(orbitals, N, domain.orbitals, N);
    space.coefficients = Matrix(mixed.rows, mixed.columns);
    int column = 0;
    for (bool of_first : {true, false})
        for (int m = 0; m < mixed.columns; ++m) {
            if ((domain.members[m].owner == first) != of_first) continue;
            (of_first ? space.from_first : space.from_second).push_back(domain.members[m].row);
            for (int a = 0; a < mixed.rows; ++a) space.coefficients[a][column] = mixed[a][m];
            ++column;
        }
}

}  // namespace

PairSpace natural_orbitals(const NaturalOrbitalJob& job, const PairTask& task) {
    const double occupied_sum = task.first->level + task.second->level;
    const Domain domain = pair_domain(task, job.virtual_levels);
    const Matrix k = fitted_integrals(task, domain, job.metric);

    Matrix density = pair_density(k, domain.levels, occupied_sum, task.first == task.second);
    const std::vector<double> occupations = diagonalise(density);
    const auto first_kept = std::upper_bound(occupations.begin(), occupations.end(), task.occupation_cut);
    const View natural{density[first_kept - occupations.begin()], int(occupations.end() - first_kept), k.rows};

    Matrix scaled(natural.rows, natural.columns);
    for (int a = 0; a < natural.rows; ++a)
        for (int b = 0; b < natural.columns; ++b) scaled[a][b] = natural[a][b] * domain.levels[b];
    Matrix fock = product(scaled, N, natural, T);
    const std::vector<double> levels = diagonalise(fock);
    const Matrix canonical = product(fock, N, natural, N);

    PairSpace space;
    space.integrals = transformed(k, canonical);
    const PairEnergy whole = pair_energy(k, domain.levels, occupied_sum);
    const PairEnergy kept = pair_energy(space.integrals, levels, occupied_sum);
    space.discarded = {whole.opposite_spin - kept.opposite_spin, whole.same_spin - kept.same_spin};
    space.diagonal = job.canonicalise ? levels : std::vector<double>(first_kept, occupations.end());
    store_orbitals(space, domain, job.canonicalise ? View(canonical) : natural, task.first);
    return space;
}

}  // namespace pyqc::correlation
