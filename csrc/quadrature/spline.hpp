// Radial functions as uniform cubic B-splines in x = r^(1/4). Forces use the spline's own derivative.
#pragma once

#include "quadrature/grid.hpp"
#include "quadrature/points.hpp"

namespace pyqc::quadrature {

// Where each point of a block falls in a table: the first of four rows, and their weights.
// Row k is centred on x = (k - 1) knot_spacing. Points past the end fall in the last interval.
class Stencil {
  public:
    enum Kind { value, slope };

    Stencil(const Polar& polar, int rows, Kind kind = value) {
        Row x, t;
        const int last = rows - 4;
        FOR_POINTS(p) {
            x[p] = std::sqrt(std::sqrt(polar.radius[p]));
            const double position = x[p] * (1 / knot_spacing);
            const int interval = position;
            first_[p] = interval < last ? interval : last;
            t[p] = position - interval;
        }
        if (kind == value) FOR_POINTS(p) {
            const double a = t[p], b = 1 - a;
            weight_[0][p] = b * b * b * (1. / 6), weight_[1][p] = 2. / 3 - a * a * (1 - a / 2);
            weight_[3][p] = a * a * a * (1. / 6), weight_[2][p] = 2. / 3 - b * b * (1 - b / 2);
        }
        else FOR_POINTS(p) {
            const double a = t[p], b = 1 - a, rate = x[p] / (4 * knot_spacing * polar.radius[p]);
            weight_[0][p] = -rate * b * b / 2, weight_[1][p] = rate * a * (1.5 * a - 2);
            weight_[3][p] = rate * a * a / 2, weight_[2][p] = rate * b * (2 - 1.5 * b);
        }
    }

    // out[c] = the function in column c, for the first `count` columns.
    void evaluate(const Table& table, int count, Row* out) const {
        for (int p = 0; p < block_size; p += lanes)
            for (int c = 0; c < count; c += lanes) {
                Pack tile[lanes];
#pragma GCC unroll 4
                for (int i = 0; i < lanes; ++i) {
                    const double* row = table.data + first_[p + i] * table.columns + c;
                    tile[i] = weight_[0][p + i] * pack(row);
#pragma GCC unroll 3
                    for (int k = 1; k < 4; ++k) tile[i] += weight_[k][p + i] * pack(row + k * table.columns);
                }
                transpose(tile);
#pragma GCC unroll 4
                for (int i = 0; i < lanes; ++i)
                    if (c + i < count) pack(&out[c + i][p]) = tile[i];
            }
    }

    // The transpose of evaluate: adds in[c] to column c of a table.
    void deposit(const Row* in, int count, double* table, int columns) const {
        for (int p = 0; p < block_size; p += lanes)
            for (int c = 0; c < count; c += lanes) {
                Pack tile[lanes] = {};
#pragma GCC unroll 4
                for (int i = 0; i < lanes; ++i)
                    if (c + i < count) tile[i] = pack(&in[c + i][p]);
                transpose(tile);
#pragma GCC unroll 4
                for (int i = 0; i < lanes; ++i)
#pragma GCC unroll 4
                    for (int k = 0; k < 4; ++k)
                        pack(table + (first_[p + i] + k) * columns + c) += weight_[k][p + i] * tile[i];
            }
    }

  private:
    static constexpr int lanes = column_multiple;
    typedef double Pack __attribute__((vector_size(8 * lanes), aligned(8), may_alias));

    static Pack& pack(double* address) { return *reinterpret_cast<Pack*>(address); }
    static const Pack& pack(const double* address) { return *reinterpret_cast<const Pack*>(address); }

    static void transpose(Pack* t) {
        const Pack a = {t[0][0], t[1][0], t[0][2], t[1][2]}, b = {t[0][1], t[1][1], t[0][3], t[1][3]};
        const Pack c = {t[2][0], t[3][0], t[2][2], t[3][2]}, d = {t[2][1], t[3][1], t[2][3], t[3][3]};
        t[0] = Pack{a[0], a[1], c[0], c[1]}, t[1] = Pack{b[0], b[1], d[0], d[1]};
        t[2] = Pack{a[2], a[3], c[2], c[3]}, t[3] = Pack{b[2], b[3], d[2], d[3]};
    }

    int first_[block_size];
    Row weight_[4];
};

}  // namespace pyqc::quadrature
