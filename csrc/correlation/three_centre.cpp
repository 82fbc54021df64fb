// The distributions P fill the kernel's lanes. A task takes a few dozen of them through the atoms in turn:
// it computes (P|mu nu) for the atom's mu and every nu that overlaps them, and sums over nu in one product.
#include "correlation/three_centre.hpp"

#include "integrals/kernel.hpp"
#include "runtime/blas.hpp"
#include "runtime/tasks.hpp"

namespace pyqc {
namespace {

constexpr int strip_width = 32;  // distributions in a task, where the shells are small enough

// Consecutive items of one class.
struct Strip {
    const DensityClass* kind;
    int begin, count;

    int components() const { return kind->pattern.components(); }
    int batches() const { return (count + lanes - 1) / lanes; }
    void load(Kernel& kernel, int batch) const {
        kernel.set_bra(*kind, begin + batch * lanes, std::min(lanes, count - batch * lanes));
    }

    // The number P of each place [batch][component][lane], or -1 for a spare lane.
    std::vector<int> indices() const {
        std::vector<int> list(batches() * components() * lanes, -1);
        for (int item = 0; item < count; ++item)
            for (int c = 0; c < components(); ++c)
                list[(item / lanes * components() + c) * lanes + item % lanes] =
                    kind->indices[size_t(begin + item) * components() + c];
        return list;
    }
};

std::vector<Strip> strips(const Densities& densities) {
    std::vector<Strip> list;
    for (auto kind = densities.classes.rbegin(); kind != densities.classes.rend(); ++kind) {
        const int step = lanes * std::max(1, strip_width / (lanes * kind->pattern.components()));
        for (int begin = 0; begin < kind->size(); begin += step)
            list.push_back({&*kind, begin, std::min(step, kind->size() - begin)});
    }
    return list;
}

// An atom's functions mu, and the products that they take part in.
struct Site {
    int offset = 0, size = 0;             // in the kernels' order
    std::vector<std::vector<Ket>> kets;   // of each pair class
    std::vector<int> partners;            // the functions nu, in the caller's order
    std::vector<int> first_partner;       // of each group: its place among them, or -1
};

std::vector<Site> sites(const Pairs& pairs) {
    const Basis& basis = pairs.basis;
    std::vector<Site> list(basis.positions.size(), {0, 0, std::vector<std::vector<Ket>>(pairs.classes.size()), {},
                                                    std::vector<int>(basis.groups.size(), -1)});
    for (const Group& group : basis.groups) {
        Site& site = list[group.atom];
        if (site.size == 0) site.offset = group.offset;
        site.size += group.size;
    }
    const auto join = [&](Site& site, int partner) {
        if (site.first_partner[partner] >= 0) return;
        site.first_partner[partner] = int(site.partners.size());
        const Group& group = basis.groups[partner];
        for (int c = 0; c < group.size; ++c) site.partners.push_back(basis.functions[group.offset + c]);
    };
    for (size_t kind = 0; kind < pairs.classes.size(); ++kind)
        for (int item = 0; item < pairs.classes[kind].size(); ++item) {
            const Distribution& pair = pairs.classes[kind].items[item];
            Site &first = list[basis.groups[pair.first].atom], &second = list[basis.groups[pair.second].atom];
            join(first, pair.second), join(second, pair.first);
            first.kets[kind].push_back({item});
            if (&second != &first) second.kets[kind].push_back({item});
        }
    return list;
}

// One thread's work space.
class Transformer {
public:
    Transformer(const Pairs& pairs, const double* orbitals, const std::vector<HalfTransformed>& targets, double threshold)
        : pairs(pairs), orbitals(orbitals), targets(targets), threshold(threshold) {}

    void run(const Strip& strip, const std::vector<Site>& all_sites) {
        const std::vector<int> indices = strip.indices();
        std::vector<int> interested, chosen;
        for (int i = 0; i < int(targets.size()); ++i)
            if (std::ranges::any_of(indices, [&](int p) { return p >= 0 && targets[i].row_of[p] >= 0; }))
                interested.push_back(i);
        for (const Site& site : all_sites) {
            const auto functions = std::span(pairs.basis.functions).subspan(site.offset, site.size);
            chosen.clear();
            for (int i : interested)
                if (std::ranges::any_of(functions, [&](int mu) { return targets[i].column_of[mu] >= 0; }))
                    chosen.push_back(i);
            if (chosen.empty()) continue;
            integrate(strip, site);
            transform(site, chosen, site.size * int(indices.size()));
            scatter(chosen, functions, indices);
        }
    }

private:
    // integrals[nu][mu][batch][component], each a vector of lanes
    void integrate(const Strip& strip, const Site& site) {
        const size_t components = strip.components(), width = strip.batches() * components;
        integrals.assign(site.partners.size() * site.size * width, Vector{});
        for (int batch = 0; batch < strip.batches(); ++batch) {
            strip.load(kernel, batch);
            for (size_t kind = 0; kind < pairs.classes.size(); ++kind) {
                const PairClass& kets = pairs.classes[kind];
                const size_t ket_size = kets.pattern.components();
                kernel.integrate(kets, site.kets[kind], threshold, [&](std::span<const Ket> chunk, const Vector* block) {
                    const size_t columns = chunk.size() * ket_size;
                    // A group with itself comes at half its size, and is added here from both sides.
                    const auto add = [&](int near, int far, size_t near_step, size_t far_step) {
                        const Group &mus = pairs.basis.groups[near], &nus = pairs.basis.groups[far];
                        if (mus.offset < site.offset || mus.offset >= site.offset + site.size) return;
                        for (int nu = 0; nu < nus.size; ++nu) {
                            const size_t place = size_t(site.first_partner[far] + nu) * site.size + mus.offset - site.offset;
                            Vector* out = &integrals[place * width + batch * components];
                            for (int mu = 0; mu < mus.size; ++mu, out += width)
                                for (size_t c = 0; c < components; ++c)
                                    out[c] += block[c * columns + mu * near_step + nu * far_step];
                        }
                    };
                    for (const Ket& ket : chunk) {
                        const Distribution& pair = kets.items[ket.item];
                        add(pair.first, pair.second, kets.second_size, 1);
                        add(pair.second, pair.first, 1, kets.second_size);
                        block += ket_size;
                    }
                });
            }
        }
    }

    // transformed[chosen orbital][mu][place of P]
    void transform(const Site& site, const std::vector<int>& chosen, int length) {
        coefficients.resize(site.partners.size() * chosen.size());
        double* out = coefficients.data();
        for (size_t nu : site.partners)
            for (int i : chosen) *out++ = orbitals[nu * targets.size() + i];
        transformed.resize(std::max(transformed.size(), chosen.size() * length));
        blas::gemm(blas::T, blas::N, int(chosen.size()), length, int(site.partners.size()), coefficients.data(),
                   reinterpret_cast<const double*>(integrals.data()), transformed.data());
    }

    void scatter(const std::vector<int>& chosen, std::span<const int> functions, const std::vector<int>& indices) const {
        const double* block = transformed.data();
        for (int i : chosen) {
            const HalfTransformed& target = targets[i];
            for (size_t place = 0; place < indices.size(); ++place) {
                if (indices[place] < 0 || target.row_of[indices[place]] < 0) continue;
                double* row = target.values + target.row_of[indices[place]] * target.columns;
                for (size_t mu = 0; mu < functions.size(); ++mu)
                    if (const int column = target.column_of[functions[mu]]; column >= 0)
                        row[column] = block[mu * indices.size() + place];
            }
            block += functions.size() * indices.size();
        }
    }

    const Pairs& pairs;
    const double* orbitals;
    const std::vector<HalfTransformed>& targets;
    double threshold;
    Kernel kernel;
    std::vector<Vector> integrals;
    std::vector<double> coefficients, transformed;
};

}  // namespace

std::vector<int> strip_numbers(const Densities& densities) {
    std::vector<int> numbers(densities.size);
    for (int number = 0; const Strip& strip : strips(densities)) {
        for (int p : strip.indices())
            if (p >= 0) numbers[p] = number;
        ++number;
    }
    return numbers;
}

void two_centre(const Densities& densities, double* matrix) {
    std::vector<Ket> all;
    for (const DensityClass& kind : densities.classes)
        while (int(all.size()) < kind.size()) all.push_back({int(all.size())});
    const std::vector<Strip> tasks = strips(densities);
    std::vector<Kernel> kernels(omp_get_max_threads());
    run_tasks(long(tasks.size()), {}, [&](long task, int thread) {
        const Strip& strip = tasks[task];
        const std::vector<int> indices = strip.indices();
        const int places = strip.components() * lanes;
        for (int batch = 0; batch < strip.batches(); ++batch) {
            strip.load(kernels[thread], batch);
            for (const DensityClass& kets : densities.classes) {
                const size_t ket_size = kets.pattern.components();
                const auto store = [&](std::span<const Ket> chunk, const Vector* block) {
                    const size_t columns = chunk.size() * ket_size;
                    const int* q = &kets.indices[chunk[0].item * ket_size];
                    for (int place = 0; place < places; ++place)
                        if (const long p = indices[batch * places + place]; p >= 0)
                            for (size_t column = 0; column < columns; ++column)
                                matrix[p * densities.size + q[column]] = block[place / lanes * columns + column][place % lanes];
                };
                kernels[thread].integrate(kets, std::span(all).first(kets.size()), 0, store);
            }
        }
    });
}

void half_transform(const Pairs& pairs, const Densities& densities, const double* orbitals,
                    const std::vector<HalfTransformed>& targets, double threshold) {
    const std::vector<Site> all_sites = sites(pairs);
    const std::vector<Strip> tasks = strips(densities);
    std::vector<Transformer> workers(omp_get_max_threads(), Transformer(pairs, orbitals, targets, threshold));
    run_tasks(long(tasks.size()), {}, [&](long task, int thread) { workers[thread].run(tasks[task], all_sites); });
}

}  // namespace pyqc
