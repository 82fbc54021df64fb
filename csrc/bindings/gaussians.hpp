// Python's description of a basis and of charges, for the modules that use the integral engine.
#pragma once

#include "bindings/common.hpp"
#include "integrals/operators.hpp"

namespace pyqc {

// From pyqc.integrals.engine.describe.
inline Basis read_basis(const py::tuple& description) {
    using Row = std::tuple<int, int, bool, std::vector<double>, std::vector<double>>;
    std::vector<Shell> shells;
    for (auto& [atom, l, spherical, exponents, coefficients] : description[1].cast<std::vector<Row>>())
        shells.push_back({atom, l, spherical, std::move(exponents), std::move(coefficients)});
    return Basis(description[0].cast<std::vector<Point>>(), shells);
}

// From rows of charge, x, y, z and 1 / exponent.
inline std::vector<Charge> read_charges(const Array<double>& table) {
    if (table.ndim() != 2 || table.shape(1) != 5) throw std::invalid_argument("charges need five columns");
    std::vector<Charge> charges;
    for (const double* row = table.data(); row < table.data() + table.size(); row += 5)
        charges.push_back({row[0], {row[1], row[2], row[3]}, row[4]});
    return charges;
}

// The number of square matrices of the basis's size in the array.
inline int count_matrices(const Basis& basis, const Array<double>& matrices) {
    if (matrices.ndim() != 3 || matrices.shape(1) != basis.size() || matrices.shape(2) != basis.size())
        throw std::invalid_argument("the matrices do not match the basis");
    return int(matrices.shape(0));
}

}  // namespace pyqc

// A Share from the tuple (rank, size), or (rank, size, pooled ranks, board).
template <>
struct pybind11::detail::type_caster<pyqc::Share> {
    PYBIND11_TYPE_CASTER(pyqc::Share, const_name("tuple"));

    bool load(handle source, bool) {
        const auto parts = source.cast<tuple>();
        value = {parts[0].cast<int>(), parts[1].cast<int>()};
        if (parts.size() == 2) return true;
        value.pooled = parts[2].cast<std::vector<int>>();
        value.board = static_cast<uint64_t*>(parts[3].cast<buffer>().request(true).ptr);
        return true;
    }
};
