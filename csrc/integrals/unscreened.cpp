// The kernel's plainest uses: the Boys function, the potential of charges, and the whole repulsion tensor.
#include <numbers>

#include "integrals/kernel.hpp"
#include "integrals/operators.hpp"

namespace pyqc {

std::vector<double> boys_values(int order, double argument) {
    // With alpha = 1, G_m = 2 (-2)^m F_m / sqrt(pi).
    Separation separation;
    separate_all<1>(BoysTable<double>::of_order(order), 1, &separation, [&](size_t) {
        return std::array{broadcast(std::sqrt(argument)), Vector{}, Vector{}, broadcast(1)};
    });
    Vector radial[max_boys_order + 1];
    radial_derivatives(order, separation, 0.5 / std::numbers::inv_sqrtpi, radial);
    std::vector<double> values;
    for (int m = 0; m <= order; ++m) values.push_back(radial[m][0] / std::pow(-2, m));
    return values;
}

void potential_matrix(const Pairs& pairs, std::span<const Charge> charges, Share share, double* matrix) {
    if (charges.empty()) return;
    const Expansions all = attracting(charges);
    const Ket only[] = {{0}};
    std::vector<double> packed(pairs.packed_size);
    std::vector<Kernel> kernels(omp_get_max_threads());
    const std::vector<Batch> batches = pairs.batches(lanes);
    run_tasks(long(batches.size()), share, [&](long task, int thread) {
        const Batch& batch = batches[task];
        const PairClass& bras = pairs.classes[batch.kind];
        const size_t rows = bras.pattern.components();
        kernels[thread].set_bra(bras, batch.begin, batch.count);
        kernels[thread].integrate(all, only, 0, [&](auto, const Vector* integrals) {
            for (int lane = 0; lane < batch.count; ++lane)
                for (size_t row = 0; row < rows; ++row)
                    packed[bras.offset + (batch.begin + lane) * rows + row] = integrals[row][lane];
        });
    });
    pairs.unpack(packed.data(), matrix);
}

void repulsion_tensor(const Pairs& pairs, double* tensor) {
    const Basis& basis = pairs.basis;
    const size_t n = basis.size();
    std::vector<Kernel> kernels(omp_get_max_threads());
    const std::vector<Batch> batches = pairs.batches(lanes);
    run_tasks(long(batches.size()), {}, [&](long task, int thread) {
        const Batch& batch = batches[task];
        const PairClass& bras = pairs.classes[batch.kind];
        const size_t rows = bras.pattern.components();
        std::vector<double> packed(batch.count * rows * pairs.packed_size);  // [lane][row][ket element]
        kernels[thread].set_bra(bras, batch.begin, batch.count);
        for (const PairClass& kets : pairs.classes) {
            std::vector<Ket> all;
            for (int item = 0; item < kets.size(); ++item) all.push_back({item});
            const size_t components = kets.pattern.components();
            kernels[thread].integrate(kets, all, 0, [&](std::span<const Ket> chunk, const Vector* integrals) {
                const size_t columns = chunk.size() * components, start = kets.offset + chunk[0].item * components;
                for (int lane = 0; lane < batch.count; ++lane)
                    for (size_t row = 0; row < rows; ++row)
                        for (size_t column = 0; column < columns; ++column)
                            packed[(lane * rows + row) * pairs.packed_size + start + column] =
                                integrals[row * columns + column][lane];
            });
        }
        for (int lane = 0; lane < batch.count; ++lane)
            for (size_t row = 0; row < rows; ++row) {
                const Distribution& bra = bras.items[batch.begin + lane];
                const size_t a = basis.functions[basis.groups[bra.first].offset + row / bras.second_size];
                const size_t b = basis.functions[basis.groups[bra.second].offset + row % bras.second_size];
                for (size_t place : {a * n + b, b * n + a})
                    pairs.unpack(&packed[(lane * rows + row) * pairs.packed_size], tensor + place * n * n);
            }
    });
}

}  // namespace pyqc
