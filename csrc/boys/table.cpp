#include "boys/table.hpp"

#include <cmath>
#include <mutex>
#include <numbers>
#include <stdexcept>

namespace pyqc {
namespace {

using Wide = long double;
constexpr Wide scale = 2 * std::numbers::inv_sqrtpi_v<Wide>;

// exp(T) F_m(T) = sum over k of (2T)^k / ((2m + 1) (2m + 3) ... (2m + 2k + 1))
Wide series(int order, Wide argument) {
    Wide term = Wide(1) / (2 * order + 1), sum = term;
    for (int k = 1; term > 1e-20L * sum; ++k) sum += term *= 2 * argument / (2 * (order + k) + 1);
    return sum;
}

BoysTable::Row taylor_row(int order, Wide argument) {
    const Wide exponential = scale * std::exp(-argument);
    Wide values[BoysTable::degree + 1];
    values[BoysTable::degree] = exponential * series(order + BoysTable::degree, argument);
    for (int k = BoysTable::degree; k > 0; --k)
        values[k - 1] = (2 * argument * values[k] + exponential) / (2 * (order + k) - 1);
    BoysTable::Row row;
    Wide factor = 1;  // dF_m / dT = -F_(m+1)
    for (int k = 0; k <= BoysTable::degree; ++k, factor /= -k * BoysTable::density)
        row.taylor[k] = factor * values[k];
    row.exponential = exponential;
    return row;
}

BoysTable tabulate(int order) {
    Wide asymptote = 1;
    for (int m = 1; m <= order; ++m) asymptote *= m - 0.5L;
    BoysTable table{0, double(asymptote), {taylor_row(order, 0)}};
    // The asymptotic form is too large by exp(-T) / (2T - 2m) at most.
    while (table.limit < order + 1 ||
           table.rows.back().exponential > 4e-15 * (table.limit - order) * table.rows.back().taylor[0]) {
        table.limit += 1.0 / BoysTable::density;
        table.rows.push_back(taylor_row(order, table.limit));
    }
    table.rows.push_back({{table.asymptote}, 0});
    return table;
}

}  // namespace

const BoysTable& BoysTable::of_order(int order) {
    static BoysTable tables[max_order + 1];
    static std::once_flag made[max_order + 1];
    if (order < 0 || order > max_order) throw std::out_of_range("no Boys table of this order");
    std::call_once(made[order], [order] { tables[order] = tabulate(order); });
    return tables[order];
}

}  // namespace pyqc
