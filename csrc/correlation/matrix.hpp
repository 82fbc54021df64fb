// Row-major matrices for the pair loops, with the BLAS calls spelled as algebra.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "runtime/blas.hpp"

namespace pyqc::correlation {

using blas::N;
using blas::T;
using Indices = std::span<const int>;
using Values = std::span<const double>;

// Numbers that someone else owns.
struct View {
    const double* data = nullptr;
    int rows = 0, columns = 0;

    const double* operator[](std::ptrdiff_t row) const { return data + row * columns; }
};

// The elements start undefined.
class Matrix {
public:
    int rows = 0, columns = 0;

    Matrix() = default;
    Matrix(int rows, int columns)
        : rows(rows), columns(columns), data_(new double[std::size_t(rows) * columns]) {}

    double* operator[](std::ptrdiff_t row) { return data_.get() + row * columns; }
    const double* operator[](std::ptrdiff_t row) const { return data_.get() + row * columns; }
    operator View() const { return {data_.get(), rows, columns}; }

private:
    std::unique_ptr<double[]> data_;
};

// op(A) op(B)
inline Matrix product(View a, blas::Op op_a, View b, blas::Op op_b) {
    Matrix c(op_a == N ? a.rows : a.columns, op_b == N ? b.columns : b.rows);
    blas::gemm(op_a, op_b, c.rows, c.columns, op_a == N ? a.columns : a.rows, a.data, b.data, c[0]);
    return c;
}

// A A'
inline Matrix gram(View a) {
    Matrix c(a.rows, a.rows);
    blas::syrk(N, a.rows, a.columns, 1, a.data, a.columns, 0, c[0], c.columns);
    for (int p = 0; p < c.rows; ++p)
        for (int q = 0; q < p; ++q) c[q][p] = c[p][q];
    return c;
}

// X A X'
inline Matrix transformed(View a, View x) { return product(product(x, N, a, N), N, x, T); }

// The eigenvalues of a symmetric matrix, rising. Its rows become the eigenvectors.
inline std::vector<double> diagonalise(Matrix& a) {
    std::vector<double> values(a.rows);
    blas::syevd(a.rows, a[0], a.columns, values.data());
    return values;
}

inline Matrix take_rows(View a, Indices rows) {
    Matrix taken(rows.size(), a.columns);
    for (int row = 0; row < taken.rows; ++row) std::copy_n(a[rows[row]], a.columns, taken[row]);
    return taken;
}

}  // namespace pyqc::correlation
