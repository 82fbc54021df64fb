// The fields of large clusters. pyqc/integrals/clusters.py is the only caller.
#include "bindings/gaussians.hpp"
#include "clusters/operators.hpp"

namespace pyqc {
namespace {

struct Charges {
    Pairs pairs;
    std::vector<Cell> cells;

    Charges(Basis basis, double cutoff, double accuracy)
        : pairs(std::move(basis), cutoff), cells(make_cells(pairs, accuracy)) {
        pairs.round_to_float();
    }
};

Array<double> attraction(const Charges& own, const Array<double>& table, double threshold, int rank, int size) {
    const std::vector<Charge> nuclei = read_charges(table);
    if (nuclei.size() != own.cells.size()) throw std::invalid_argument("each atom needs one nucleus");
    Array<double> matrix = zeros({own.pairs.basis.size(), own.pairs.basis.size()});
    double* out = matrix.mutable_data();
    {
        py::gil_scoped_release unlocked;
        add_electrostatics(own.pairs, own.cells, nullptr, nuclei, threshold, {rank, size}, out);
    }
    return matrix;
}

// J of the total density, less K of each spin's.
Array<double> two_electron(const Charges& own, const Array<double>& total, const Array<double>& densities,
                           const Array<double>& importance, double coulomb_threshold, double exchange_threshold,
                           int rank, int size) {
    const long n = own.pairs.basis.size(), atoms = own.cells.size(), count = count_matrices(own.pairs.basis, densities);
    if (total.size() != n * n || importance.size() != atoms * atoms)
        throw std::invalid_argument("the matrices do not match the basis");
    Array<double> matrices = zeros({count, n, n});
    double* out = matrices.mutable_data();
    {
        py::gil_scoped_release unlocked;
        add_electrostatics(own.pairs, own.cells, total.data(), {}, coulomb_threshold, {rank, size}, out);
        for (long spin = 1; spin < count; ++spin) std::copy_n(out, n * n, out + spin * n * n);
        subtract_near_exchange(own.pairs, densities.data(), int(count), importance.data(), exchange_threshold,
                               {rank, size}, out);
    }
    return matrices;
}

}  // namespace
}  // namespace pyqc

PYBIND11_MODULE(clusters, module) {
    using namespace pyqc;
    enable_interrupts();
    py::class_<Charges>(module, "Charges", py::module_local())
        .def(py::init([](const py::tuple& description, double cutoff, double accuracy) {
            return Charges(read_basis(description), cutoff, accuracy);
        }))
        .def("attraction", attraction)
        .def("two_electron", two_electron);
}
