#include "integrals/quartets.hpp"
#include "runtime/tasks.hpp"

namespace pyqc {

Matrices<double> in_kernel_order(const Basis& basis, const double* matrices, int count) {
    Matrices<double> ordered;
    for (size_t index = 0; index < size_t(count); ++index)
        ordered.push_back(basis.to_kernel_order(matrices + index * basis.size() * basis.size()));
    return ordered;
}

Build::Build(const Pairs& pairs, Matrices<double> ordered, bool coulomb, bool exchange, double primitive_threshold)
    : pairs(pairs), primitive_threshold(primitive_threshold), locks(pairs.basis.groups.size()) {
    auto& [doubles, floats] = densities;
    for (std::vector<double>& density : ordered) {
        if (coulomb) {
            for (double& value : doubles.packed.emplace_back(pairs.pack(density.data()))) value *= 2;
            floats.packed.emplace_back(doubles.packed.back().begin(), doubles.packed.back().end());
        }
        if (exchange) {
            exchanges.emplace_back(density.size());
            floats.square.emplace_back(density.begin(), density.end());
            doubles.square.push_back(std::move(density));
        }
    }
}

void Build::write_exchanges(double sign, double* matrices) const {
    constexpr size_t strip = 8;  // of rows, so that the transposed reads use whole cache lines
    const size_t n = pairs.basis.size();
    const std::vector<int>& functions = pairs.basis.functions;
    for (const std::vector<double>& half : exchanges) {
        run_tasks(long((n + strip - 1) / strip), {}, [&](long task, int) {
            for (size_t j = 0; j < n; ++j)
                for (size_t i = task * strip; i < std::min(n, (task + 1) * strip); ++i)
                    matrices[functions[i] * n + functions[j]] = half[i * n + j] + sign * half[j * n + i];
        });
        matrices += n * n;
    }
}

}  // namespace pyqc
