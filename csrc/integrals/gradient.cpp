// The Hartree-Fock gradient. The bra is differentiated and runs against every ket, which by symmetry also
// accounts for the ket's derivatives.
#include "integrals/derivatives.hpp"
#include "integrals/kernel.hpp"
#include "integrals/lane_rows.hpp"
#include "integrals/pair_derivatives.hpp"

namespace pyqc {
namespace {

// What both kinds of task need.
struct Worker {
    Kernel kernel;
    PairDerivatives bras;
    std::vector<double> gradient;
    std::vector<Vector> bra_density;  // [row]

    void load(const Pairs& pairs, const Batch& batch, const Recipe& raised, const double* packed_density) {
        gradient.resize(3 * pairs.basis.positions.size());
        bras.build(pairs, batch, raised);
        kernel.set_bra(bras.shared, 0, batch.count);
        const size_t rows = raised.pattern().components();
        bra_density.assign(rows, Vector{});
        const double* blocks = packed_density + pairs.classes[batch.kind].offset + batch.begin * rows;
        for (int lane = 0; lane < batch.count; ++lane)
            for (size_t row = 0; row < rows; ++row) bra_density[row][lane] = *blocks++;
    }

    // Turns the kernel's sums into derivatives.
    void unload(const Basis& basis, double scale) {
        const Vector* sums = kernel.sums();
        const size_t terms = bras.shared.pattern.terms();
        for (int lane = 0; lane < bras.shared.size(); ++lane) {
            const Distribution& pair = bras.shared.items[lane];
            for (int i = 0; i < pair.count; ++i)
                for (int row = 0; row < 6; ++row) {
                    const double* coefficients = bras.coefficients(pair.begin + i) + row * terms;
                    double sum = 0;
                    for (size_t term = 0; term < terms; ++term) sum += coefficients[term] * sums[i * terms + term][lane];
                    gradient[3 * basis.groups[row < 3 ? pair.first : pair.second].atom + row % 3] += scale * sum;
                }
        }
    }
};

template <class Workers>
void collect(const Workers& workers, double* gradient) {
    for (const auto& worker : workers)
        for (size_t index = 0; index < worker.gradient.size(); ++index) gradient[index] += worker.gradient[index];
}

// The derivative of 2 (P T - W S) over one pair's block. Moving the second atom has the opposite effect.
void add_separable(const Basis& basis, const Distribution& pair, const Recipe& recipe, const double* density,
                   const double* weighted_density, double* gradient) {
    const Group &a = basis.groups[pair.first], &b = basis.groups[pair.second];
    if (a.atom == b.atom) return;
    const size_t size = a.size * b.size;
    std::vector<double> overlap(3 * size), kinetic(3 * size);
    PrimitiveProduct product;
    AxisTable moved[3], curved[3], scratch;
    for (int i = 0; i < int(a.exponents.size()); ++i)
        for (int j = 0; j < int(b.exponents.size()); ++j) {
            if (!product.build(basis, a, i, b, j, Pairs::negligible, 2, 1)) continue;
            for (int axis = 0; axis < 3; ++axis) {
                moved[axis].set_first_derivative(product.axes[axis], product.first_exponent);
                curved[axis].set_second_derivative(moved[axis], product.second_exponent);
            }
            for (int axis = 0; axis < 3; ++axis) {
                recipe.add(product, axis, moved[axis], 1, &overlap[axis * size]);
                scratch.set_first_derivative(curved[axis], product.first_exponent);
                for (int along = 0; along < 3; ++along) {
                    const AxisTable* tables[] = {&product.axes[0], &product.axes[1], &product.axes[2]};
                    tables[axis] = &moved[axis];
                    tables[along] = along == axis ? &scratch : &curved[along];
                    recipe.add(product, *tables[0], *tables[1], *tables[2], 0.5, &kinetic[axis * size]);
                }
            }
        }
    for (size_t index = 0; index < 3 * size; ++index) {
        const double value = 2 * (density[index % size] * kinetic[index] - weighted_density[index % size] * overlap[index]);
        gradient[3 * a.atom + index / size] += value;
        gradient[3 * b.atom + index / size] -= value;
    }
}

// The derivative of 2 P V over a batch's blocks with respect to the charges: the kets are their derivatives.
void add_charge_forces(const Pairs& pairs, const Batch& batch, const Expansions& dipoles, std::span<const Ket> all,
                       Worker& worker) {
    worker.kernel.set_bra(pairs.classes[batch.kind], batch.begin, batch.count);
    worker.kernel.integrate(dipoles, all, 0, [&](std::span<const Ket> chunk, const Vector* integrals) {
        const size_t columns = 3 * chunk.size();
        for (size_t column = 0; column < columns; ++column) {
            Vector sum{};
            for (size_t row = 0; row < worker.bra_density.size(); ++row)
                sum += worker.bra_density[row] * integrals[row * columns + column];
            worker.gradient[3 * chunk[0].item + column] += 2 * lane_sum(sum);
        }
    });
}

struct RepulsionJob {
    const Pairs& pairs;
    double threshold;
    std::vector<std::vector<double>> matrices;  // each spin's density, then the total; in the kernels' order
    BlockMaxima maxima;
    std::vector<double> packed_total;
};

struct RepulsionWorker : Worker {
    std::vector<LaneRows> spin_rows;
    std::vector<Ket> list;
    std::vector<Vector> first_reach, second_reach;  // the densities between a lane's group and each group
    Vector bounds, own_reach;

    void measure(const RepulsionJob& job) {
        const size_t groups = job.pairs.basis.groups.size();
        first_reach.assign(groups, Vector{}), second_reach.assign(groups, Vector{});
        bounds = own_reach = Vector{};
        for (int lane = 0; lane < bras.shared.size(); ++lane) {
            const Distribution& bra = bras.shared.items[lane];
            bounds[lane] = bra.bound, own_reach[lane] = job.maxima.row(bra.first)[bra.second];
            for (size_t group = 0; group < groups; ++group) {
                first_reach[group][lane] = job.maxima.row(bra.first)[group];
                second_reach[group][lane] = job.maxima.row(bra.second)[group];
            }
        }
    }

    std::span<const Ket> choose(const RepulsionJob& job, const PairClass& kets) {
        list.resize(std::max(list.size(), kets.items.size()));
        const double bound = lane_maximum(bounds) + 1e-300;
        size_t count = 0;
        for (int item = 0; item < kets.size(); ++item) {
            const Distribution& ket = kets.items[item];
            const Vector exchange = first_reach[ket.first] * second_reach[ket.second] +
                                    first_reach[ket.second] * second_reach[ket.first];
            const double weight =
                lane_maximum(bounds * (own_reach * double(job.maxima.row(ket.first)[ket.second]) + 0.25 * exchange));
            list[count] = {item, float(weight / bound)};
            count += weight * ket.bound >= job.threshold;
        }
        return {list.data(), count};
    }

    // weights[ab][cd] = P_ab P_cd - sum over spins of (D_ac D_bd + D_ad D_bc) / 2
    void weigh(const RepulsionJob& job, const PairClass& kind, const PairClass& kets, std::span<const Ket> chunk,
               Vector* __restrict weights) const {
        const int size_a = kind.first_size, size_b = kind.second_size;
        const size_t components = kets.pattern.components(), columns = chunk.size() * components;
        const double share = 1.0 / spin_rows.size();
        for (const Ket& ket : chunk) {
            const Distribution& pair = kets.items[ket.item];
            const Group &first = job.pairs.basis.groups[pair.first], &second = job.pairs.basis.groups[pair.second];
            const double* total = &job.packed_total[kets.offset + ket.item * components];
            for (int c = first.offset; c < first.offset + first.size; ++c)
                for (int d = second.offset; d < second.offset + second.size; ++d, ++weights, ++total)
                    for (const LaneRows& rows : spin_rows) {
                        const Vector *at_c = rows.column(c), *at_d = rows.column(d), *own = bra_density.data();
                        const bool starts = &rows == spin_rows.data();
                        Vector* out = weights;
                        for (int a = 0; a < size_a; ++a) {
                            const Vector ac = share * at_c[a], ad = share * at_d[a];
                            for (int b = size_a; b < size_a + size_b; ++b, out += columns, ++own)
                                *out = (starts ? *own * *total : *out) - ac * at_d[b] - ad * at_c[b];
                        }
                    }
        }
    }

    void run(const RepulsionJob& job, const Batch& batch, const Recipe& raised) {
        load(job.pairs, batch, raised, job.packed_total.data());
        measure(job);
        spin_rows.resize(job.matrices.size() - 1);
        for (size_t spin = 0; spin < spin_rows.size(); ++spin) spin_rows[spin].gather(job.pairs, batch, job.matrices[spin].data());
        for (const PairClass& kets : job.pairs.classes)
            kernel.contract(kets, choose(job, kets), job.threshold, [&](std::span<const Ket> chunk, Vector* weights) {
                weigh(job, job.pairs.classes[batch.kind], kets, chunk, weights);
            });
        unload(job.pairs.basis, 4);  // ab and ba, cd and dc
    }
};

}  // namespace

void one_electron_gradient(const Pairs& pairs, std::span<const Charge> charges, const double* density,
                           const double* weighted_density, Share share, double* gradient) {
    const Basis& basis = pairs.basis;
    const std::vector<double> packed = pairs.pack(basis.to_kernel_order(density).data());
    const std::vector<double> packed_weighted = pairs.pack(basis.to_kernel_order(weighted_density).data());
    const Expansions all_charges = attracting(charges);
    Expansions dipoles{{1, {0, 1, 2, 3}, {1, 2, 3}}, {}, {}, {}};
    std::vector<Ket> each_charge;
    for (const Charge& charge : charges) {
        each_charge.push_back({dipoles.size()});
        const Primitive part[] = {{charge.position, charge.spread}};
        dipoles.add(0, 0, part, std::vector(3, -charge.charge), 0);
    }

    const std::vector<Recipe> raised = make_recipes(pairs, Recipe::raised), integrated = make_recipes(pairs, Recipe::charge);
    const std::vector<Batch> batches = pairs.batches(lanes);
    std::vector<Worker> workers(omp_get_max_threads());
    run_tasks(long(batches.size()), share, [&](long task, int thread) {
        const Batch& batch = batches[task];
        const PairClass& kind = pairs.classes[batch.kind];
        Worker& worker = workers[thread];
        worker.load(pairs, batch, raised[batch.kind], packed.data());
        const Ket only[] = {{0}};
        worker.kernel.contract(all_charges, only, 0, [&](auto, Vector* weights) { std::ranges::copy(worker.bra_density, weights); });
        worker.unload(basis, 2);
        add_charge_forces(pairs, batch, dipoles, each_charge, worker);
        for (int item = batch.begin; item < batch.begin + batch.count; ++item) {
            const size_t place = kind.offset + size_t(item) * kind.pattern.components();
            add_separable(basis, kind.items[item], integrated[batch.kind], &packed[place], &packed_weighted[place],
                          worker.gradient.data());
        }
    });
    collect(workers, gradient);
}

void two_electron_gradient(const Pairs& pairs, const double* spin_densities, int count, double threshold, Share share,
                           double* gradient) {
    const size_t size = size_t(pairs.basis.size()) * pairs.basis.size();
    std::vector<std::vector<double>> matrices;
    std::vector<double> total(size);
    for (int spin = 0; spin < count; ++spin) {
        matrices.push_back(pairs.basis.to_kernel_order(spin_densities + spin * size));
        for (size_t index = 0; index < size; ++index) total[index] += matrices[spin][index] * 2 / count;
    }
    std::vector<double> packed = pairs.pack(total.data());
    matrices.push_back(std::move(total));
    BlockMaxima maxima(pairs.basis, matrices);
    const RepulsionJob job{pairs, threshold, std::move(matrices), std::move(maxima), std::move(packed)};

    const std::vector<Recipe> raised = make_recipes(pairs, Recipe::raised);
    const std::vector<Batch> batches = pairs.batches(lanes);
    std::vector<RepulsionWorker> workers(omp_get_max_threads());
    run_tasks(long(batches.size()), share,
              [&](long task, int thread) { workers[thread].run(job, batches[task], raised[batches[task].kind]); });
    collect(workers, gradient);
}

}  // namespace pyqc
