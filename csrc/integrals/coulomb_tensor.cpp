#include "integrals/coulomb_tensor.hpp"

#include <array>

namespace pyqc::PYQC_PRECISION {
namespace {

constexpr int max_unrolled_order = unrolls_widely ? 7 : 4, max_unrolled_line = unrolls_widely ? 12 : 6;

// out[t] = R^0_t along one line of the cube.
template <int Order>
void fill_line(const Vector* start, Vector x, Vector* out) {
    if constexpr (Order <= max_unrolled_line) {
        differentiate<Order>(start, x, [&](auto t, const Vector* row) PYQC_INLINE_LAMBDA { out[t] = row[0]; });
    } else {
        for (int n = Order; n >= 0; --n) {
            for (int t = Order - n; t > 1; --t) out[t] = x * out[t - 1] + Real(t - 1) * out[t - 2];
            if (n < Order) out[1] = x * out[0];
            out[0] = start[n];
        }
    }
}

constexpr auto line_fillers = []<int... Order>(std::integer_sequence<int, Order...>) {
    return std::array{fill_line<Order>...};
}(std::make_integer_sequence<int, max_boys_order + 1>{});

// `differentiate`, with loops.
template <class Emit>
PYQC_INLINE void differentiate_looped(int order, const Vector* start, Vector x, Emit&& emit) {
    Vector rows[3][max_boys_order + 1];
    const Vector *before = start, *last = start;
    emit(0, start);
    for (int t = 1; t <= order; ++t) {
        Vector* row = rows[t % 3];
        for (int n = 0; n <= order - t; ++n) row[n] = x * last[n + 1] + Real(t - 1) * before[n + 1];
        emit(t, row);
        before = last, last = row;
    }
}

__attribute__((noinline)) void fill_looped(int order, const Separation& from, Vector* cube) {
    Vector radial[max_boys_order + 1];
    radial_derivatives(order, from, 1, radial);
    differentiate_looped(order, radial, from.z, [&](int v, const Vector* along_z) {
        differentiate_looped(order - v, along_z, from.y, [&](int u, const Vector* along_y) {
            line_fillers[order - v - u](along_y, from.x, cube + cube_place(order, 0, u, v));
        });
    });
}

template <int Order>
void fill_cube(const Separation& from, Vector* __restrict cube) {
    if constexpr (Order <= max_unrolled_order)
        coulomb_tensor<Order>(from, 1, [&](int t, int u, int v, Vector value) PYQC_INLINE_LAMBDA {
            cube[cube_place(Order, t, u, v)] = value;
        });
    else
        fill_looped(Order, from, cube);
}

}  // namespace

CubeFiller cube_filler(int order) {
    static constexpr auto fillers = []<int... Order>(std::integer_sequence<int, Order...>) {
        return std::array{fill_cube<Order>...};
    }(std::make_integer_sequence<int, max_boys_order + 1>{});
    return fillers.at(order);
}

}  // namespace pyqc::PYQC_PRECISION
