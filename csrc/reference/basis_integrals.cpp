// The matrices of a whole basis, from the one-quartet integrals.
#include <cstring>
#include <functional>

#include "numbers/decimal.hpp"
#include "numbers/flint.hpp"
#include "reference/integrals.hpp"
#include "reference/text_interface.hpp"

namespace pyqc::reference {
namespace {

// The pair i >= j that has the number i (i + 1) / 2 + j.
std::array<long, 2> pair_of(long number) {
    const long i = static_cast<long>((std::sqrt(8.0 * static_cast<double>(number) + 1) - 1) / 2);
    return {i, number - i * (i + 1) / 2};
}

long pair_count(std::size_t n) { return static_cast<long>(n * (n + 1) / 2); }

template <class T>
class TypedIntegrals final : public BasisIntegrals {
    using Scope = typename Number<T>::Scope;

  public:
    TypedIntegrals(const std::vector<TextShell>& shells, int bits) : bits_(bits) {
        const Scope scope(bits_);
        for (const auto& [l, spherical, centre, exponents, coefficients] : shells) {
            if (l < 0 || l > 6 || exponents.empty() || exponents.size() != coefficients.size())
                throw std::invalid_argument("A shell is malformed.");
            shells_.emplace_back(l, spherical, read(centre), read(exponents), read(coefficients));
            offsets_.push_back(size_);
            size_ += shells_.back().size();
        }
    }

    Texts multipole(const Powers& powers, const TextPoint& origin) const override {
        return matrix([&](auto& a, auto& b) { return reference::multipole(a, b, powers, read(origin)); });
    }

    Texts kinetic() const override {
        return matrix([](auto& a, auto& b) { return reference::kinetic(a, b); });
    }

    Texts potential(const std::vector<TextCharge>& charges) const override {
        const Scope scope(bits_);
        ChargeDistributions<T> sources;
        for (const auto& [charge, centre, inverse_exponent] : charges)
            sources.add_charge(-from_decimal<T>(charge), read(centre), from_decimal<T>(inverse_exponent));
        return matrix([&](auto& a, auto& b) { return coulomb<T>({a, b}, sources); });
    }

    Texts quartet(const std::array<int, 4>& s) const override {
        const Scope scope(bits_);
        return write(coulomb<T>({shells_.at(s[0]), shells_.at(s[1])}, {shells_.at(s[2]), shells_.at(s[3])}));
    }

    void store_repulsion(Share share) override {
        std::vector<ChargeDistributions<T>> pairs(pair_count(shells_.size()));
        in_parallel(std::ssize(pairs), {}, [&](long pair, int) {
            const auto [i, j] = pair_of(pair);
            pairs[pair] = {shells_[i], shells_[j]};
        });
        share_ = share;
        stored_.assign(quartet_count() / share.size + 1, {});
        in_parallel(quartet_count(), share, [&](long quartet, int) {
            const auto [bra, ket] = pair_of(quartet);
            const std::vector<T> block = coulomb(pairs[bra], pairs[ket]);
            const std::size_t bytes = Number<T>::bytes();
            std::vector<char>& packed = stored_[quartet / share.size];
            packed.resize(block.size() * bytes);
            for (std::size_t k = 0; k < block.size(); ++k) std::memcpy(&packed[k * bytes], &block[k], bytes);
        });
    }

    std::array<Texts, 2> coulomb_exchange(const Texts& density_text) const override {
        const long n = size_;
        if (stored_.empty() || std::ssize(density_text) != n * n)
            throw std::invalid_argument("J and K need stored integrals and a density of the basis's size.");
        const Scope scope(bits_);
        const std::vector<T> density = read(density_text);
        std::vector<std::vector<T>> sums(omp_get_max_threads(), std::vector<T>(2 * n * n));  // J, then K
        in_parallel(quartet_count(), share_, [&](long quartet, int thread) {
            digest(quartet, density.data(), sums[thread].data(), sums[thread].data() + n * n);
        });
        std::array<Texts, 2> matrices;
        for (int which = 0; which < 2; ++which)
            for (long k = 0; k < n * n; ++k) {
                T total = 0;
                for (const auto& sum : sums) total += sum[which * n * n + k] + sum[which * n * n + k % n * n + k / n];
                matrices[which].push_back(to_decimal(which == 0 ? total + total : total));
            }
        return matrices;
    }

  private:
    // Adds one stored quartet to J and K, which their transposes complete.
    void digest(long quartet, const T* density, T* coulomb, T* exchange) const {
        const auto [bra, ket] = pair_of(quartet);
        const auto [i, j] = pair_of(bra);
        const auto [k, l] = pair_of(ket);
        const int repeats = (1 + (i == j)) * (1 + (k == l)) * (1 + (bra == ket));
        const T weight = repeats > 1 ? T(1) / repeats : T(1);
        const auto end = [&](long shell) { return offsets_[shell] + shells_[shell].size(); };
        const std::size_t bytes = Number<T>::bytes();
        const char* packed = stored_[quartet / share_.size].data();
        const long n = size_;
        T value = 0;
        for (long a = offsets_[i]; a < end(i); ++a)
            for (long b = offsets_[j]; b < end(j); ++b)
                for (long c = offsets_[k]; c < end(k); ++c)
                    for (long d = offsets_[l]; d < end(l); ++d, packed += bytes) {
                        std::memcpy(static_cast<void*>(&value), packed, bytes);
                        if (is_zero(value)) continue;
                        if (repeats > 1) value *= weight;
                        coulomb[a * n + b] += value * density[c * n + d];
                        coulomb[c * n + d] += value * density[a * n + b];
                        exchange[a * n + c] += value * density[b * n + d];
                        exchange[a * n + d] += value * density[b * n + c];
                        exchange[b * n + c] += value * density[a * n + d];
                        exchange[b * n + d] += value * density[a * n + c];
                    }
    }

    template <class Block>
    Texts matrix(Block&& block_of) const {
        Texts values(size_ * size_);
        in_parallel(pair_count(shells_.size()), {}, [&](long pair, int) {
            const auto [i, j] = pair_of(pair);
            const Texts block = write(block_of(shells_[i], shells_[j]));
            for (long k = 0; k < std::ssize(block); ++k) {
                const long a = offsets_[i] + k / shells_[j].size(), b = offsets_[j] + k % shells_[j].size();
                values[a * size_ + b] = values[b * size_ + a] = block[k];
            }
        });
        return values;
    }

    void in_parallel(long count, Share share, const std::function<void(long, int)>& body) const {
        run_tasks(count, share, [&](long task, int thread) {
            const Scope scope(bits_);
            body(task, thread);
        });
    }

    long quartet_count() const { return pair_count(pair_count(shells_.size())); }

    static Point<T> read(const TextPoint& p) {
        return {from_decimal<T>(p[0]), from_decimal<T>(p[1]), from_decimal<T>(p[2])};
    }

    static std::vector<T> read(const Texts& texts) {
        std::vector<T> values;
        for (const std::string& text : texts) values.push_back(from_decimal<T>(text));
        return values;
    }

    static Texts write(const std::vector<T>& values) {
        Texts texts;
        for (const T& value : values) texts.push_back(to_decimal(value));
        return texts;
    }

    int bits_;
    long size_ = 0;
    std::vector<Shell<T>> shells_;
    std::vector<long> offsets_;
    Share share_;
    std::vector<std::vector<char>> stored_;  // this rank's quartets, without a Float's unused limbs
};

}  // namespace

std::unique_ptr<BasisIntegrals> make_integrals(const std::vector<TextShell>& shells, const std::string& type,
                                               int bits) {
    if (type == "double") return std::make_unique<TypedIntegrals<double>>(shells, bits);
    if (type == "quad-double") return std::make_unique<TypedIntegrals<QuadDouble>>(shells, bits);
    return std::make_unique<TypedIntegrals<Float>>(shells, bits);
}

}  // namespace pyqc::reference
