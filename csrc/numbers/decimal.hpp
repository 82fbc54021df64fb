// Decimal text to and from any number type. All precise numbers cross to Python in this form.
#pragma once

#include <algorithm>
#include <charconv>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "numbers/quad_double.hpp"

namespace pyqc {

// Digits move in groups that a double holds exactly.
constexpr int group_digits = 15;
constexpr long group_base = 1'000'000'000'000'000;

template <class T>
int decimal_digits() {
    return static_cast<int>(Number<T>::bits() * 0.30103);
}

template <class T>
double log10_magnitude(const T& x) {
    return std::log10(std::abs(to_double(x)));
}

template <class T>
T power_of_ten(long n) {
    return power(T(group_base), n / group_digits) * power(10L, n % group_digits);
}

template <class T>
T times_power_of_ten(const T& x, long exponent) {
    return exponent < 0 ? x / power_of_ten<T>(-exponent) : x * power_of_ten<T>(exponent);
}

// From a table, and in several steps where the power alone would leave the range of a double.
inline QuadDouble times_power_of_ten(QuadDouble x, long exponent) {
    constexpr long largest = 250;
    static const auto table = [] {
        std::array<QuadDouble, largest + 1> powers;
        for (long n = 0; n <= largest; ++n) powers[n] = power_of_ten<QuadDouble>(n);
        return powers;
    }();
    for (long left = std::min(std::abs(exponent), 4 * largest); left > 0; left -= largest) {
        const QuadDouble& factor = table[std::min(left, largest)];
        x = exponent < 0 ? x / factor : x * factor;
    }
    return x;
}

// Fills `groups` with the whole part of a positive x and then with its decimals. A group may be out of range,
// and need a carry.
template <class T>
void split_into_groups(T x, std::vector<long>& groups) {
    for (long& group : groups) {
        group = static_cast<long>(std::floor(to_double(x)));
        x = (x - group) * group_base;
    }
}

// The same in integer arithmetic, on x as a fixed-point number with 250 bits after the point.
inline void split_into_groups(const QuadDouble& x, std::vector<long>& groups) {
    constexpr int count = 6, limb_bits = 50;  // the whole part comes first
    constexpr long mask = (1L << limb_bits) - 1;
    long limbs[count] = {};
    for (double part : x.part)
        for (int k = 0; k < count && part != 0; ++k) {
            const long whole = static_cast<long>(part);
            limbs[k] += whole;
            part = (part - static_cast<double>(whole)) * (mask + 1);
        }
    long factor = 1;  // the first pass only carries
    for (long& group : groups) {
        long carry = 0;
        for (int k = count - 1; k > 0; --k) {
            const __int128 product = static_cast<__int128>(limbs[k]) * factor + carry;
            limbs[k] = static_cast<long>(product & mask);
            carry = static_cast<long>(product >> limb_bits);
        }
        group = std::exchange(limbs[0], 0) + carry;
        factor = group_base;
    }
}

// Reads [-]digits[.digits][e[+-]digits].
template <class T>
T from_decimal(const std::string& text) {
    const std::size_t end = std::min(text.find_first_of("eE"), text.size());
    long exponent = end < text.size() ? std::stol(text.substr(end + 1)) : 0;
    const bool negative = text.starts_with('-');
    std::string digits = text.substr(negative, end - negative);
    if (const std::size_t point = digits.find('.'); point != std::string::npos) {
        digits.erase(point, 1);
        exponent -= static_cast<long>(digits.size() - point);
    }
    if (digits.empty() || digits.find_first_not_of("0123456789") != std::string::npos)
        throw std::invalid_argument("Not a decimal number: " + text);
    digits.erase(0, digits.find_first_not_of('0'));
    if (digits.empty()) return T(0);
    if (const std::size_t useful = decimal_digits<T>() + 10; digits.size() > useful) {
        exponent += static_cast<long>(digits.size() - useful);
        digits.resize(useful);
    }
    T value = 0;
    if constexpr (std::is_same_v<T, double>) {
        value = std::strtod((digits + "e" + std::to_string(exponent)).c_str(), nullptr);
    } else {
        for (std::size_t at = 0; at < digits.size(); at += group_digits) {
            const std::string group = digits.substr(at, group_digits);
            value = value * power(10L, static_cast<long>(group.size())) + std::stol(group);
        }
        if (exponent != 0) value = times_power_of_ten(value, exponent);
    }
    return negative ? -value : value;
}

// The number 0.digits times 10^exponent, with a first digit that is not 0.
struct DecimalDigits {
    std::string digits;
    long exponent;

    std::string text() && { return std::move(digits.insert(0, "0.").append("e").append(std::to_string(exponent))); }
};

// The first `count` digits of a positive number, cut and not rounded.
template <class T>
DecimalDigits leading_digits(const T& x, int count) {
    // The first group has 13 to 15 digits, however the logarithm rounds.
    const long shift = group_digits - 2 - static_cast<long>(std::floor(log10_magnitude(x)));
    std::vector<long> groups((count + 1) / group_digits + 1);
    split_into_groups(times_power_of_ten(x, shift), groups);
    for (std::size_t i = groups.size() - 1; i > 0; --i) {
        const long carry = groups[i] < 0 ? -1 : groups[i] / group_base;
        groups[i] -= carry * group_base;
        groups[i - 1] += carry;
    }
    std::string digits = std::to_string(groups[0]);
    digits.reserve(count + 2 * group_digits);
    const long exponent = static_cast<long>(digits.size()) - shift;
    for (std::size_t i = 1; i < groups.size(); ++i) {
        char padded[group_digits + 1];
        std::to_chars(padded, std::end(padded), group_base + groups[i]);
        digits.append(padded + 1, group_digits);
    }
    digits.resize(count, '0');
    return {std::move(digits), exponent};
}

// Every digit that the number holds.
template <class T>
std::string to_decimal(const T& x) {
    if (is_zero(x)) return "0";
    if (!(log10_magnitude(x) < 1e18)) throw std::overflow_error("A number is beyond the range of its type.");
    if constexpr (std::is_same_v<T, double>) {
        char text[32];
        return {text, std::to_chars(text, std::end(text), x).ptr};
    } else {
        const bool negative = std::signbit(to_double(x));
        return (negative ? "-" : "") + leading_digits(negative ? -x : x, decimal_digits<T>() + 4).text();
    }
}

// A positive number rounded to `count` digits, or nothing if a relative error of doubt 10^-count could change them.
template <class T>
std::optional<std::string> rounded_decimal(const T& x, int count, double doubt) {
    constexpr int extra = 6;
    DecimalDigits number = leading_digits(x, count + extra);
    std::string& digits = number.digits;
    int beyond = 0;
    std::from_chars(&digits[count], &digits[count + extra], beyond);
    const double excess = (beyond - 500'000) * 1e-6;  // over half a unit of the last digit
    if (doubt > 0 && std::abs(excess) < doubt * 0.1 * (digits[0] - '0' + 1) + 2e-6) return {};
    digits.resize(count);
    if (excess >= 0) {
        int at = count - 1;
        for (; at >= 0 && digits[at] == '9'; --at) digits[at] = '0';
        if (at < 0) ++number.exponent;
        ++digits[std::max(at, 0)];
    }
    return std::move(number).text();
}

}  // namespace pyqc
