// The exchange matrix where it matters. An error in K_ac reaches the energy multiplied by about D_ac, so a term
// is weighed by two densities, and the terms that are left join four functions that are all close together.
#include <algorithm>

#include "clusters/operators.hpp"
#include "integrals/lane_rows.hpp"
#include "integrals/quartets.hpp"

namespace pyqc {
namespace {

constexpr int batch_width = 2 * lanes;
constexpr double float_error = 1e-6;  // of the kernel, relative to a term

using Floats = float __attribute__((vector_size(4 * batch_width)));

Floats larger(Floats a, Floats b) { return a > b ? a : b; }

float largest_lane(Floats values) {
    float largest = values[0];
    for (int lane = 1; lane < batch_width; ++lane) largest = std::max(largest, +values[lane]);
    return largest;
}

struct Screen {
    const Pairs& pairs;
    BlockMaxima maxima;
    const double* importance;
    double threshold;
};

// The kets that matter to one batch of bras ab, for each precision.
class NearKets {
public:
    std::vector<KetList> strong, weak;

    void choose(const Screen& screen, const Batch& batch) {
        strong.clear(), weak.clear();
        storage.resize(2 * screen.pairs.classes.size() + 2);
        measure(screen, batch);
        for (int kind = 0; kind <= batch.kind; ++kind)
            add(screen, kind, 0, kind < batch.kind ? screen.pairs.classes[kind].size() : batch.begin, 1, &storage[2 * kind]);
        // Within the batch, both orders are computed.
        add(screen, batch.kind, batch.begin, batch.begin + batch.count, 0.5, &storage[2 * batch.kind + 2]);
    }

private:
    // Between one group or atom and each lane's a and b.
    struct Links {
        Floats a, b;
    };

    void measure(const Screen& screen, const Batch& batch) {
        const std::vector<Group>& groups = screen.pairs.basis.groups;
        const PairClass& bras = screen.pairs.classes[batch.kind];
        const size_t atoms = screen.pairs.basis.positions.size();
        densities.assign(groups.size(), Links{}), importances.assign(atoms, Links{});
        bound = 1e-30f, bras_fit_float = !bras.rounded.empty();
        for (int lane = 0; lane < batch.count; ++lane) {
            const Distribution& bra = bras.items[batch.begin + lane];
            const float own = float(bra.bound), *a = screen.maxima.row(bra.first), *b = screen.maxima.row(bra.second);
            bound = std::max(bound, own);
            for (size_t group = 0; group < groups.size(); ++group)
                densities[group].a[lane] = own * a[group], densities[group].b[lane] = own * b[group];
            for (size_t atom = 0; atom < atoms; ++atom) {
                importances[atom].a[lane] = float(screen.importance[groups[bra.first].atom * atoms + atom]);
                importances[atom].b[lane] = float(screen.importance[groups[bra.second].atom * atoms + atom]);
            }
        }
        reaches.resize(groups.size());
        float most_density = 1e-30f, most_importance = 1e-30f;
        for (size_t group = 0; group < groups.size(); ++group) {
            const Links &density = densities[group], &importance = importances[groups[group].atom];
            reaches[group] = {largest_lane(larger(density.a, density.b)), largest_lane(larger(importance.a, importance.b)),
                              groups[group].atom};
            most_density = std::max(most_density, reaches[group].density);
            most_importance = std::max(most_importance, reaches[group].importance);
        }
        weakest = screen.threshold / most_density / most_importance;
    }

    void add(const Screen& screen, int kind, int begin, int end, float scale, std::vector<Ket>* lists) {
        const PairClass& kets = screen.pairs.classes[kind];
        const double threshold = screen.threshold;
        const double needs_double = bras_fit_float && !kets.rounded.empty() ? threshold / float_error : 0;
        lists[0].clear(), lists[1].clear();
        for (int item = begin; item < end && kets.later_bound[item] >= weakest; ++item) {
            const Distribution& ket = kets.items[item];
            const Reach &c = reaches[ket.first], &d = reaches[ket.second];
            if (std::max(c.density * d.importance, d.density * c.importance) * ket.bound < threshold) continue;
            const auto terms = [&](const Links& density, const Links& importance) {
                return larger(density.a * importance.b, density.b * importance.a);
            };
            const float weight = largest_lane(larger(terms(densities[ket.first], importances[d.atom]),
                                                     terms(densities[ket.second], importances[c.atom])));
            if (weight * ket.bound >= threshold) lists[weight * ket.bound < needs_double].push_back({item, weight / bound});
        }
        if (!lists[0].empty()) strong.push_back({kind, lists[0], scale});
        if (!lists[1].empty()) weak.push_back({kind, lists[1], scale});
    }

    // The largest of a group's links.
    struct Reach {
        float density, importance;
        int atom;
    };

    std::vector<Links> densities, importances;  // the densities carry the bra's bound
    std::vector<Reach> reaches;
    std::vector<std::vector<Ket>> storage;
    float bound;     // of the bras
    double weakest;  // the least bound of a ket that can matter
    bool bras_fit_float;
};

struct Worker {
    NearKets kets;
    std::unique_ptr<Quartets> doubles = in_double::make_quartets(), floats = in_float::make_quartets();
};

}  // namespace

void subtract_near_exchange(const Pairs& pairs, const double* densities, int count, const double* importance,
                            double threshold, Share share, double* matrices) {
    const Basis& basis = pairs.basis;
    const size_t n = basis.size();
    Build build{pairs, threshold, {}, {}, std::vector<std::mutex>(basis.groups.size())};
    auto& [doubles, floats] = build.densities;
    for (int index = 0; index < count; ++index) {
        const std::vector<double>& density = doubles.square.emplace_back(basis.to_kernel_order(densities + index * n * n));
        floats.square.emplace_back(density.begin(), density.end());
        build.exchanges.emplace_back(n * n);
    }
    const Screen screen{pairs, BlockMaxima(basis, doubles.square), importance, threshold};

    std::vector<Worker> workers(omp_get_max_threads());
    const std::vector<Batch> batches = pairs.batches(batch_width);
    run_tasks(long(batches.size()), share, [&](long task, int thread) {
        Worker& worker = workers[thread];
        Matrices<double> no_coulomb;
        worker.kets.choose(screen, batches[task]);
        if (!worker.kets.strong.empty()) worker.doubles->add(build, batches[task], worker.kets.strong, no_coulomb);
        if (!worker.kets.weak.empty()) worker.floats->add(build, batches[task], worker.kets.weak, no_coulomb);
    });

    constexpr size_t strip = 32;  // of rows, so that the transposed reads stay in the cache
    for (const std::vector<double>& half : build.exchanges) {
        run_tasks(long((n + strip - 1) / strip), {}, [&](long task, int) {
            for (size_t j = 0; j < n; ++j)
                for (size_t i = task * strip; i < std::min(n, (task + 1) * strip); ++i)
                    matrices[basis.functions[i] * n + basis.functions[j]] -= half[i * n + j] + half[j * n + i];
        });
        matrices += n * n;
    }
}

}  // namespace pyqc
