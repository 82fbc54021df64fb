// The Boys function in quad-double, by a Taylor series about the nearest point t0 of a table:
//
//     F_m(t) = sum_k F_(m+k)(t0) (t0 - t)^k / k!
#include <mutex>

#include "reference/boys.hpp"

namespace pyqc::reference {
namespace {

constexpr int rows_per_unit = 8, row_count = 150 * rows_per_unit;
constexpr int terms = 29;        // (1/16)^k / k! < 1e-65 from here on
constexpr int full_terms = 23;   // and < 1e-50 from here on, where a double is enough

struct Row {
    std::once_flag filled;
    std::vector<QuadDouble> boys;
    QuadDouble decay;  // exp(-t0)
};

// Rows are made on first use.
const Row& table_row(int index) {
    static Row rows[row_count];
    Row& row = rows[index];
    std::call_once(row.filled, [&] {
        const QuadDouble t0 = QuadDouble(index) / rows_per_unit;
        row.boys = boys_by_formula(max_boys_order + terms, t0);
        row.decay = exp(-t0);
    });
    return row;
}

}  // namespace

std::vector<QuadDouble> boys_by_table(int order, const QuadDouble& t) {
    if (order > max_boys_order || !(to_double(t) < boys_switch_point(order, Number<QuadDouble>::bits())))
        return boys_by_formula(order, t);
    static const auto inverses = [] {
        std::array<QuadDouble, 2 * max_boys_order> values;
        for (int n = 1; n < 2 * max_boys_order; ++n) values[n] = QuadDouble(1) / n;
        return values;
    }();
    const int index = static_cast<int>(std::lround(to_double(t) * rows_per_unit));
    const Row& row = table_row(index);
    const QuadDouble offset = QuadDouble(static_cast<double>(index) / rows_per_unit) - t;

    // Horner's rule, for F_order and for exp(t0 - t) together.
    double rough_top = 0, rough_growth = 0;
    for (int k = terms - 1; k >= full_terms; --k) {
        const double factor = to_double(offset) / (k + 1);
        rough_top = to_double(row.boys[order + k]) + factor * rough_top;
        rough_growth = 1 + factor * rough_growth;
    }
    QuadDouble top(rough_top), growth(rough_growth);
    for (int k = full_terms - 1; k >= 0; --k) {
        const QuadDouble factor = offset * inverses[k + 1];
        top = row.boys[order + k] + factor * top;
        if (order > 0) growth = 1 + factor * growth;
    }

    std::vector<QuadDouble> values(order + 1);
    values[order] = top;
    const QuadDouble decay = row.decay * growth, two_t = t + t;
    for (int m = order - 1; m >= 0; --m) values[m] = (two_t * values[m + 1] + decay) * inverses[2 * m + 1];
    return values;
}

}  // namespace pyqc::reference
