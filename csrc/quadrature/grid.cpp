#include "quadrature/blocks.hpp"
#include "runtime/blas.hpp"

namespace pyqc::quadrature {
namespace {

static_assert(Grid::multipole_columns >= harmonic_count && Grid::multipole_columns % column_multiple == 0);

// Adds the lower triangle of sum_p factor_p chi_i chi_j: one symmetric product for each sign of the factor.
void add_products(const Selection& selection, const Row* values, const Row& factor, Scratch& scratch, double* sum) {
    const int n = selection.count;
    int order[block_size], positive = 0;
    Row root;
    for (int p = 0, last = block_size; p < block_size; ++p) order[factor[p] > 0 ? positive++ : --last] = p;
    const bool mixed = positive % block_size != 0;
    for (int p = 0; p < block_size; ++p) root[p] = std::sqrt(std::abs(factor[mixed ? order[p] : p]));
    Row* scaled = rows(scratch.first, n);
    for (int i = 0; i < n; ++i)
        if (mixed)
            for (int p = 0; p < block_size; ++p) scaled[i][p] = root[p] * values[i][order[p]];
        else
            FOR_POINTS(p) scaled[i][p] = root[p] * values[i][p];
    scratch.matrix.resize(n * n);
    double* product = scratch.matrix.data();
    blas::syrk(blas::N, n, positive, 1, scaled->data(), block_size, 0, product, n);
    blas::syrk(blas::N, n, block_size - positive, -1, scaled->data() + positive, block_size, 1, product, n);
    selection.scatter(scratch.matrix, sum, true);
}

void mirror_lower(double* matrix, size_t n) {
    for (size_t i = 0; i < n; ++i)
        for (size_t j = 0; j < i; ++j) matrix[j * n + i] = matrix[i * n + j];
}

// A block as seen from the centre of a multipole expansion.
struct Multipoles {
    Polar polar;
    Stencil stencil;
    Harmonics harmonics;

    Multipoles(const Points& points, const Vector& centre, int rows) : polar(points, centre), stencil(polar, rows) {
        evaluate_harmonics(polar, harmonic_count, harmonics);
    }
};

Table multipole_table(const double* tables, size_t atom, int rows) {
    return {tables + atom * rows * Grid::multipole_columns, rows, Grid::multipole_columns};
}

}  // namespace

void partition_weights(const std::vector<Site>& sites, double* weights) {
    const Partition partition(centres_of(sites));
    for (int owner = 0; owner < int(sites.size()); ++owner) {
        const long count = sites[owner].samples.size();
        run_tasks((count + block_size - 1) / block_size, {}, [&](long block, int) {
            const Points points(sites[owner].samples, block, sites[owner].centre);
            const Row share = partition.share(points, owner);
            for (int p = 0; p < block_size && block * block_size + p < count; ++p)
                weights[block * block_size + p] = points.weight[p] * share[p];
        });
        weights += count;
    }
}

void orbital_values(const std::vector<Vector>& centres, const std::vector<Atom>& atoms,
                    std::span<const Vector> positions, const double* coefficients, int count, double* values) {
    const long size = positions.size();
    std::vector<Rows> scratch(omp_get_max_threads());
    run_tasks((size + block_size - 1) / block_size, {}, [&](long block, int thread) {
        const long start = block * block_size, length = std::min<long>(block_size, size - start);
        Sample samples[block_size];
        for (int p = 0; p < length; ++p) samples[p] = {positions[start + p], 0};
        const Points points({samples, size_t(length)}, 0, {});
        const Selection selection(atoms, centres, points);
        Row* functions = rows(scratch[thread], selection.count);
        for (const Reach& reach : selection.reaches) {
            AtomView(points, centres[reach.atom], atoms[reach.atom], reach).functions(atoms[reach.atom].radial, functions);
            blas::gemm(blas::N, blas::N, count, length, reach.count, 1, coefficients + reach.offset, selection.total,
                       functions[reach.row].data(), block_size, 1, values + start, size);
        }
    });
}

Grid::Grid(std::vector<Site> sites, std::vector<Atom> atoms, Share share, double memory)
    : state_(new State(sites, std::move(atoms), share, memory)) {}

Grid::~Grid() = default;

long Grid::point_count() const { return state_->blocks.size() * block_size; }

int Grid::function_count() const { return state_->functions; }

void Grid::describe(double* weights, int* owners, double* positions) const {
    for (const Block& block : state_->blocks) {
        weights = std::copy_n(block.points.weight.data(), block_size, weights);
        owners = std::fill_n(owners, block_size, block.owner);
        for (int p = 0; p < block_size; ++p)
            for (const Row& axis : block.points.position) *positions++ = axis[p];
    }
}

void Grid::fixed_terms(double* matrices, double* free_atoms) const {
    const size_t size = function_count(), blocks = state_->blocks.size();
    state_->sum(2 * size * size, matrices, [&](const Block& block, long b, Scratch& scratch, double* sum) {
        const Selection& selection = block.selection;
        const int n = selection.count;
        const Row *values = state_->values(block, scratch), &weight = block.points.weight;
        add_products(selection, values, weight, scratch, sum);

        Row *applied = rows(scratch.second, n);
        for (const Reach& reach : selection.reaches) {
            const AtomView view = state_->view(block, reach);
            view.functions(state_->atoms[reach.atom].kinetic, applied);
            Row free[free_columns];
            view.free_atom(free);
            for (int c = 0; c < free_columns; ++c) FOR_POINTS(p) as_rows(free_atoms)[c * blocks + b][p] += free[c][p];
        }
        const Row& potential = as_rows(free_atoms)[free_electrostatic * blocks + b];
        for (int i = 0; i < n; ++i) FOR_POINTS(p) applied[i][p] = weight[p] * (applied[i][p] + potential[p] * values[i][p]);
        blas::gemm(blas::N, blas::T, n, n, block_size, values->data(), applied->data(), scratch.matrix.data());
        selection.scatter(scratch.matrix, sum + size * size, false);
    });
    mirror_lower(matrices, size);
}

void Grid::density(const double* matrix, double* field) const {
    state_->sum(0, nullptr, [&](const Block& block, long b, Scratch& scratch, double*) {
        const int n = block.selection.count;
        const Row* values = state_->values(block, scratch);
        block.selection.gather(matrix, scratch.matrix);
        for (int i = 0; i < n; ++i) scratch.matrix[i * (n + 1)] /= 2;
        Row* product = rows(scratch.first, n);
        std::copy_n(values, n, product);
        blas::trmm(n, block_size, 2, scratch.matrix.data(), n, product->data(), block_size);
        Row& density = as_rows(field)[b];
        for (int i = 0; i < n; ++i) FOR_POINTS(p) density[p] += values[i][p] * product[i][p];
    });
}

void Grid::matrix(const double* field, double* matrix) const {
    const size_t size = function_count();
    state_->sum(size * size, matrix, [&](const Block& block, long b, Scratch& scratch, double* sum) {
        Row factor;
        FOR_POINTS(p) factor[p] = block.points.weight[p] * as_rows(field)[b][p];
        add_products(block.selection, state_->values(block, scratch), factor, scratch, sum);
    });
    mirror_lower(matrix, size);
}

void Grid::expand(const double* tables, int rows, double* field) const {
    state_->sum(0, nullptr, [&](const Block& block, long b, Scratch&, double*) {
        Row& out = as_rows(field)[b];
        for (size_t atom = 0; atom < state_->centres.size(); ++atom) {
            const Multipoles view(block.points, state_->centres[atom], rows);
            Harmonics radial;
            view.stencil.evaluate(multipole_table(tables, atom, rows), harmonic_count, radial.data());
            for (int lm = 0; lm < harmonic_count; ++lm) FOR_POINTS(p) out[p] += radial[lm][p] * view.harmonics[lm][p];
        }
    });
}

void Grid::project(const double* field, int rows, double* tables) const {
    const size_t atoms = state_->centres.size(), size = rows * multipole_columns;
    state_->sum(atoms * size, tables, [&](const Block& block, long b, Scratch&, double* sum) {
        Row charge;
        FOR_POINTS(p) charge[p] = block.points.weight[p] * as_rows(field)[b][p];
        for (size_t atom = 0; atom < atoms; ++atom) {
            Multipoles view(block.points, state_->centres[atom], rows);
            for (Row& row : view.harmonics) FOR_POINTS(p) row[p] *= charge[p];
            view.stencil.deposit(view.harmonics.data(), harmonic_count, sum + atom * size, multipole_columns);
        }
    });
}

void Grid::expansion_gradient(const double* field, const double* tables, int rows, double* gradient) const {
    const int atoms = state_->centres.size();
    state_->sum(3 * atoms, gradient, [&](const Block& block, long b, Scratch&, double* sum) {
        Row charge;
        FOR_POINTS(p) charge[p] = block.points.weight[p] * as_rows(field)[b][p];
        for (int atom = 0; atom < atoms; ++atom) {
            if (atom == block.owner) continue;
            const Multipoles view(block.points, state_->centres[atom], rows);
            const Table table = multipole_table(tables, atom, rows);
            Harmonics radial, slope;
            Row by_radius{};
            view.stencil.evaluate(table, harmonic_count, radial.data());
            Stencil(view.polar, rows, Stencil::slope).evaluate(table, harmonic_count, slope.data());
            for (int lm = 0; lm < harmonic_count; ++lm) FOR_POINTS(p) {
                by_radius[p] += charge[p] * slope[lm][p] * view.harmonics[lm][p];
                radial[lm][p] *= charge[p];
            }
            add_pull(sum, atom, block.owner, centre_derivative(view.polar, harmonic_count, view.harmonics, radial, by_radius));
        }
    });
}

void Grid::gradient(const Response& response, double* gradient) const {
    const size_t size = size_t(function_count()) * function_count(), blocks = state_->blocks.size();
    std::vector<double> total(size);
    for (size_t i = 0; i < response.channels * size; ++i) total[i % size] += response.changes[i];

    state_->sum(3 * state_->atoms.size(), gradient, [&](const Block& block, long b, Scratch& scratch, double* sum) {
        const Selection& selection = block.selection;
        const int n = selection.count;
        const Row *values = state_->values(block, scratch), &weight = block.points.weight;
        Row *by_value = rows(scratch.first, n), *by_kinetic = rows(scratch.second, n), *work = rows(scratch.third, n);
        const auto multiply = [&](const double* matrix, const Row* in, Row* out) {
            selection.gather(matrix, scratch.matrix);
            blas::gemm(blas::N, blas::N, n, block_size, n, scratch.matrix.data(), in->data(), out->data());
        };

        for (const Reach& reach : selection.reaches)
            state_->view(block, reach).functions(state_->atoms[reach.atom].kinetic, work);
        multiply(total.data(), work, by_value);
        multiply(response.weighted, values, work);
        Row integrand = as_rows(response.local)[b], by_free[free_columns];
        for (int i = 0; i < n; ++i) FOR_POINTS(p) {
            integrand[p] += values[i][p] * (by_value[i][p] - work[i][p]);
            by_value[i][p] = weight[p] * (by_value[i][p] - 2 * work[i][p]);
            by_kinetic[i][p] = 0;
        }
        for (int c = 0; c < response.channels; ++c) {
            multiply(response.changes + c * size, values, work);
            const Row& potential = as_rows(response.by_change)[c * blocks + b];
            for (int i = 0; i < n; ++i) FOR_POINTS(p) {
                by_value[i][p] += 2 * weight[p] * potential[p] * work[i][p];
                by_kinetic[i][p] += weight[p] * work[i][p];
            }
        }
        for (int c = 0; c < free_columns; ++c)
            FOR_POINTS(p) by_free[c][p] = weight[p] * as_rows(response.by_free)[c * blocks + b][p];

        for (const Reach& reach : selection.reaches)
            if (reach.atom != block.owner)
                add_pull(sum, reach.atom, block.owner, state_->view(block, reach).derivative(by_value, by_kinetic, by_free));
        FOR_POINTS(p) integrand[p] *= weight[p];
        state_->partition.add_gradient(block.points, block.owner, integrand, sum);
    });
}

}  // namespace pyqc::quadrature
