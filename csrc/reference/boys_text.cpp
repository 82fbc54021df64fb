// The Boys function from decimal text to decimal text.
#include "numbers/decimal.hpp"
#include "numbers/flint.hpp"
#include "reference/boys.hpp"
#include "reference/text_interface.hpp"

namespace pyqc::reference {
namespace {

constexpr int guard_bits = 80;
constexpr double quad_double_error = 8e-63;   // relative; four times the largest seen
constexpr double quad_double_floor = 1e-240;  // near the underflow of the last part

// Fills the entries of `texts`, which end with F_last, that are still empty. False if any is left so.
template <class T>
bool fill(Texts& texts, int last, const T& t, int digits, double doubt) {
    const std::vector<T> values = boys(last, t);
    if (doubt > 0 && !(to_double(values[last]) > quad_double_floor)) return false;
    bool complete = true;
    for (std::size_t k = 0; k < texts.size(); ++k) {
        if (!texts[k].empty()) continue;
        texts[k] = rounded_decimal(values[last + 1 - texts.size() + k], digits, doubt).value_or("");
        complete &= !texts[k].empty();
    }
    return complete;
}

template <class T>
Texts raw(int order, const std::string& argument, int bits) {
    const typename Number<T>::Scope scope(bits);
    Texts texts;
    for (const T& value : boys(order, from_decimal<T>(argument))) texts.push_back(to_decimal(value));
    return texts;
}

}  // namespace

std::vector<Texts> rounded_boys(int first, int last, const Texts& arguments, int digits, bool quad_double) {
    std::vector<Texts> results(arguments.size(), Texts(last - first + 1));
    const double doubt = quad_double_error * std::pow(10.0, digits);
    run_tasks(std::ssize(arguments), {}, [&](long index, int) {
        const std::string& t = arguments[index];
        const double size = from_decimal<double>(t);
        const bool in_range = size < 1e150 && (size > 1e-150 || t == "0");
        Texts& texts = results[index];
        if (quad_double && in_range && fill(texts, last, from_decimal<QuadDouble>(t), digits, doubt)) return;
        const Number<Float>::Scope scope(static_cast<int>(3.322 * digits) + guard_bits);
        fill(texts, last, from_decimal<Float>(t), digits, 0);
    });
    return results;
}

Texts raw_boys(int order, const std::string& argument, const std::string& type, int bits) {
    if (type == "double") return raw<double>(order, argument, bits);
    return type == "quad-double" ? raw<QuadDouble>(order, argument, bits) : raw<Float>(order, argument, bits);
}

}  // namespace pyqc::reference
