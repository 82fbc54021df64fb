// The python-flint wheel has no headers, so this file alone declares what is used of FLINT 3.
#include "numbers/flint.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace pyqc {
namespace {

struct Context {
    std::uint64_t opaque[32];  // a gr_ctx_struct, with room to spare
};

using Constant = int (*)(Float*, Context*);
using Unary = int (*)(Float*, const Float*, Context*);
using Binary = int (*)(Float*, const Float*, const Float*, Context*);

struct {
    int (*ctx_init)(Context*, long bits, int flags);
    int (*set_si)(Float*, long, Context*);
    int (*get_d_2exp_si)(double*, long*, const Float*, Context*);
    int (*is_zero)(const Float*, Context*);  // 0 means true
    Constant pi;
    Unary neg, sqrt, exp;
    Binary add, sub, mul, div;
} nfloat;

Context contexts[Float::max_limbs + 1];  // by the number of limbs
thread_local int limbs = 0;

Context* context() { return &contexts[limbs]; }

void check(int status) {
    if (status != 0) throw std::domain_error("A FLINT operation has no finite result.");
}

template <class Function, class... Operands>
Float apply(Function function, const Operands&... operands) {
    Float result{Float::Unset{}};
    check(function(&result, &operands..., context()));
    return result;
}

template <class Pointer>
void find(void* library, const char* name, Pointer& pointer) {
    pointer = reinterpret_cast<Pointer>(dlsym(library, name));
    if (!pointer) throw std::runtime_error(std::string("The FLINT inside python-flint lacks ") + name + ".");
}

}  // namespace

void load_flint(const std::string& extension) {
    void* library = dlopen(extension.c_str(), RTLD_NOW | RTLD_NOLOAD);
    if (!library) throw std::runtime_error("python-flint is not loaded from " + extension + ".");
    const char* version;
    find(library, "flint_version", version);
    if (std::strncmp(version, "3.", 2) != 0)
        throw std::runtime_error(std::string("pyqc needs FLINT 3, but python-flint has ") + version + ".");
#define FIND(name) find(library, "nfloat_" #name, nfloat.name)
    FIND(ctx_init), FIND(set_si), FIND(get_d_2exp_si), FIND(is_zero), FIND(pi), FIND(neg);
    FIND(sqrt), FIND(exp), FIND(add), FIND(sub), FIND(mul), FIND(div);
#undef FIND
    constexpr int underflow_to_zero = 1;
    for (int n = 1; n <= Float::max_limbs; ++n) check(nfloat.ctx_init(&contexts[n], 64 * n, underflow_to_zero));

    // exp(pi sqrt(163)) falls 7.499e-13 short of 640320^3 + 744.
    const Number<Float>::Scope scope(256);
    const Float gap = power(Float(640320), 3) + 744 - exp(Number<Float>::pi() * sqrt(Float(163)));
    if (!(std::abs(to_double(gap) - 7.499274028018143e-13) < 1e-26))
        throw std::runtime_error(std::string("FLINT ") + version + " gave a wrong value for a known number.");
}

Number<Float>::Scope::Scope(int bits) : outer_limbs_(limbs) {
    if (!nfloat.div) throw std::logic_error("FLINT is not loaded.");
    if (bits < 1 || bits > 64 * Float::max_limbs) throw std::invalid_argument("The precision is out of range.");
    limbs = (bits + 63) / 64;
}
Number<Float>::Scope::~Scope() { limbs = outer_limbs_; }
int Number<Float>::bits() { return 64 * limbs; }
std::size_t Number<Float>::bytes() { return 8 * (2 + limbs); }
Float Number<Float>::pi() { return apply(nfloat.pi); }

Float& Float::operator=(const Float& other) {
    std::memmove(words, other.words, Number<Float>::bytes());
    return *this;
}
void Float::set(long n) { check(nfloat.set_si(this, n, context())); }

Float operator+(const Float& a, const Float& b) { return apply(nfloat.add, a, b); }
Float operator-(const Float& a, const Float& b) { return apply(nfloat.sub, a, b); }
Float operator*(const Float& a, const Float& b) { return apply(nfloat.mul, a, b); }
Float operator/(const Float& a, const Float& b) { return apply(nfloat.div, a, b); }
Float operator-(const Float& x) { return apply(nfloat.neg, x); }
void operator+=(Float& a, const Float& b) { check(nfloat.add(&a, &a, &b, context())); }
void operator*=(Float& a, const Float& b) { check(nfloat.mul(&a, &a, &b, context())); }
Float sqrt(const Float& x) { return apply(nfloat.sqrt, x); }
bool is_zero(const Float& x) { return nfloat.is_zero(&x, context()) == 0; }

Float exp(const Float& x) { return to_double(x) < -1e15 ? Float() : apply(nfloat.exp, x); }

double to_double(const Float& x) {
    double mantissa;
    long exponent;
    check(nfloat.get_d_2exp_si(&mantissa, &exponent, &x, context()));
    return std::ldexp(mantissa, static_cast<int>(std::clamp(exponent, -2000L, 2000L)));
}

double log10_magnitude(const Float& x) {
    double mantissa;
    long exponent;
    check(nfloat.get_d_2exp_si(&mantissa, &exponent, &x, context()));
    return std::log10(std::abs(mantissa)) + static_cast<double>(exponent) * std::log10(2.0);
}

}  // namespace pyqc
