// A floating-point number of up to 4224 bits: FLINT's nfloat, reached through the copy inside python-flint.
#pragma once

#include <concepts>
#include <cstdint>
#include <string>

#include "numbers/number.hpp"

namespace pyqc {

// Finds FLINT behind `extension`, a python-flint module that is already loaded, and checks that it works.
void load_flint(const std::string& extension);

// Its precision is that of the thread's Scope, which must be the same wherever the number is used.
struct Float {
    static constexpr int max_limbs = 66;
    std::uint64_t words[2 + max_limbs];  // exponent, sign and mantissa; only the limbs in use are touched

    struct Unset {};
    explicit Float(Unset) {}
    Float() : Float(0) {}
    Float(std::integral auto n) { set(static_cast<long>(n)); }
    Float(const Float& other) { *this = other; }
    Float& operator=(const Float& other);

  private:
    void set(long n);
};

Float operator+(const Float& a, const Float& b);
Float operator-(const Float& a, const Float& b);
Float operator*(const Float& a, const Float& b);
Float operator/(const Float& a, const Float& b);
Float operator-(const Float& x);
void operator+=(Float& a, const Float& b);
void operator*=(Float& a, const Float& b);
Float sqrt(const Float& x);
Float exp(const Float& x);
double to_double(const Float& x);
double log10_magnitude(const Float& x);  // also beyond the range of a double
bool is_zero(const Float& x);

template <>
struct Number<Float> {
    // Sets this thread's precision, rounded up to whole limbs.
    class Scope {
      public:
        explicit Scope(int bits);
        Scope(const Scope&) = delete;
        ~Scope();

      private:
        int outer_limbs_;
    };
    static int bits();
    static std::size_t bytes();
    static Float pi();
};

}  // namespace pyqc
