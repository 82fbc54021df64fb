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

template <class Table>
Table::Row taylor_row(int order, Wide argument) {
    const Wide exponential = scale * std::exp(-argument);
    Wide values[Table::degree + 1];
    values[Table::degree] = exponential * series(order + Table::degree, argument);
    for (int k = Table::degree; k > 0; --k) values[k - 1] = (2 * argument * values[k] + exponential) / (2 * (order + k) - 1);
    typename Table::Row row;
    Wide factor = 1;  // dF_m / dT = -F_(m+1)
    for (int k = 0; k <= Table::degree; ++k, factor /= -k * Table::density) row.values[k] = factor * values[k];
    row.values[Table::degree + 1] = exponential;
    return row;
}

template <class Table>
Table tabulate(int order) {
    Table table{0, 1, {taylor_row<Table>(order, 0)}};
    table.asymptote = std::tgamma(order + 0.5L) * std::numbers::inv_sqrtpi_v<Wide>;
    // The asymptotic form is too large by exp(-T) / (2T - 2m) at most.
    const auto is_asymptotic = [&](const auto& values) {
        return values[Table::degree + 1] < (Table::is_double ? 4e-15 : 1e-7) * (table.limit - order) * values[0];
    };
    while (!is_asymptotic(table.rows.back().values)) {
        table.limit += 1.0 / Table::density;
        table.rows.push_back(taylor_row<Table>(order, table.limit));
    }
    table.rows.push_back({{table.asymptote}});
    return table;
}

}  // namespace

template <class Real>
const BoysTable<Real>& BoysTable<Real>::of_order(int order) {
    static BoysTable tables[max_boys_order + 1];
    static std::once_flag made[max_boys_order + 1];
    if (order < 0 || order > max_boys_order) throw std::out_of_range("no Boys table of this order");
    std::call_once(made[order], [order] { tables[order] = tabulate<BoysTable>(order); });
    return tables[order];
}

template struct BoysTable<double>;
template struct BoysTable<float>;

}  // namespace pyqc
