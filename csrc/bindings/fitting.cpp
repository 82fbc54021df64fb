// Two- and three-centre integrals. pyqc/integrals/fitting.py is the only caller.
#include "bindings/blas.hpp"
#include "bindings/gaussians.hpp"
#include "correlation/three_centre.hpp"

namespace pyqc {
namespace {

// For each of 0 ... size - 1, its place in the list or -1.
std::vector<int> places(const Array<int>& list, int size) {
    std::vector<int> place(size, -1);
    const int* values = list.data();
    for (int index = 0; index < list.size(); ++index) place.at(values[index]) = index;
    return place;
}

class ThreeCentre {
public:
    // Without an auxiliary basis, the distributions are the products of the basis functions themselves.
    ThreeCentre(const py::tuple& basis, const std::optional<py::tuple>& auxiliary, double threshold)
        : pairs(read_basis(basis), threshold),
          densities(auxiliary ? Densities::auxiliary(read_basis(*auxiliary)) : Densities::products(pairs)),
          threshold(threshold) {}

    std::vector<int> strips() const { return strip_numbers(densities); }

    Array<double> metric() const {
        Array<double> matrix = zeros({densities.size, densities.size});
        double* out = matrix.mutable_data();
        {
            py::gil_scoped_release unlocked;
            two_centre(densities, out);
        }
        return matrix;
    }

    py::list half_transformed(const Array<double>& orbitals, const py::list& rows, const py::list& columns) const {
        if (orbitals.ndim() != 2 || orbitals.shape(0) != pairs.basis.size())
            throw std::invalid_argument("the orbitals do not match the basis");
        py::list blocks;
        std::vector<HalfTransformed> targets;
        for (py::ssize_t i = 0; i < orbitals.shape(1); ++i) {
            const auto p = rows[i].cast<Array<int>>(), mu = columns[i].cast<Array<int>>();
            Array<double> block = zeros({p.size(), mu.size()});
            targets.push_back({block.mutable_data(), mu.size(), places(p, densities.size), places(mu, pairs.basis.size())});
            blocks.append(block);
        }
        const double* coefficients = orbitals.data();
        {
            py::gil_scoped_release unlocked;
            half_transform(pairs, densities, coefficients, targets, threshold);
        }
        return blocks;
    }

private:
    Pairs pairs;
    Densities densities;
    double threshold;
};

}  // namespace
}  // namespace pyqc

PYBIND11_MODULE(fitting, module) {
    using namespace pyqc;
    enable_interrupts();
    load_blas();
    py::class_<ThreeCentre>(module, "ThreeCentre", py::module_local())
        .def(py::init<const py::tuple&, const std::optional<py::tuple>&, double>())
        .def("strips", &ThreeCentre::strips)
        .def("metric", &ThreeCentre::metric)
        .def("half_transformed", &ThreeCentre::half_transformed);
}
