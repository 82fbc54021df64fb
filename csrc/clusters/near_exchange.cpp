// The exchange matrix where it matters. An error in K_ac reaches the energy multiplied by about D_ac, so a term
// is weighed by two densities, and the terms that are left join four functions that are all close together.
#include "clusters/operators.hpp"
#include "integrals/digest.hpp"

namespace pyqc {
namespace {

using Matrices = std::vector<std::vector<double>>;

struct Job {
    const Pairs& pairs;
    const Matrices& densities;  // in the kernels' order
    const BlockMaxima& maxima;
    const double* importance;
    double threshold;
    Matrices halves;  // K is a half plus its transpose
    std::vector<std::mutex> locks;
};

// Between one group and each lane's bra ab: the bra's bound times the density, and the importance.
struct Links {
    Vector density_a, density_b, importance_a, importance_b;
};

double largest_lane(Vector values) {
    double largest = values[0];
    for (int lane = 1; lane < lanes; ++lane) largest = std::max(largest, values[lane]);
    return largest;
}

class Worker {
public:
    void run(Job& job, const Batch& batch) {
        const auto& classes = job.pairs.classes;
        const PairClass& bras = classes[batch.kind];
        const ExchangeDigest digest = exchange_digest(bras);
        measure(job, batch);
        bool loaded = false;
        const auto add = [&](int kind, int begin, int end, double scale) {
            const PairClass& kets = classes[kind];
            choose(job, kets, begin, end);
            if (chosen.empty()) return;
            if (!std::exchange(loaded, true)) load(job, batch);
            kernel.integrate(kets, chosen, job.threshold, [&](std::span<const Ket> chunk, Vector* integrals) {
                const size_t count = bras.pattern.components() * chunk.size() * kets.pattern.components();
                for (size_t i = 0; scale != 1 && i < count; ++i) integrals[i] *= scale;
                for (size_t index = 0; index < job.halves.size(); ++index)
                    digest(job.pairs.basis, bras, kets, chunk, integrals, density_rows[index], exchange_rows[index]);
            });
        };
        for (int kind = 0; kind < batch.kind; ++kind) add(kind, 0, classes[kind].size(), 1);
        add(batch.kind, 0, batch.begin, 1);
        add(batch.kind, batch.begin, batch.begin + batch.count, 0.5);  // within the batch, both orders are computed
        for (size_t index = 0; loaded && index < job.halves.size(); ++index)
            exchange_rows[index].scatter(job.pairs, batch, job.halves[index].data(), job.locks.data());
    }

private:
    void measure(const Job& job, const Batch& batch) {
        const std::vector<Group>& groups = job.pairs.basis.groups;
        const size_t atoms = job.pairs.basis.positions.size();
        links.assign(groups.size(), Links{});
        bound = 1e-300;
        for (int lane = 0; lane < batch.count; ++lane) {
            const Distribution& bra = job.pairs.classes[batch.kind].items[batch.begin + lane];
            const float *a = job.maxima.row(bra.first), *b = job.maxima.row(bra.second);
            const double *from_a = job.importance + groups[bra.first].atom * atoms;
            const double *from_b = job.importance + groups[bra.second].atom * atoms;
            bound = std::max(bound, bra.bound);
            for (size_t group = 0; group < groups.size(); ++group) {
                Links& own = links[group];
                own.density_a[lane] = bra.bound * a[group], own.importance_a[lane] = from_a[groups[group].atom];
                own.density_b[lane] = bra.bound * b[group], own.importance_b[lane] = from_b[groups[group].atom];
            }
        }
        density_reach.resize(groups.size()), importance_reach.resize(groups.size());
        for (size_t group = 0; group < groups.size(); ++group) {
            density_reach[group] = float(largest_lane(maximum(links[group].density_a, links[group].density_b)));
            importance_reach[group] = float(largest_lane(maximum(links[group].importance_a, links[group].importance_b)));
        }
        weakest = job.threshold / (double(std::ranges::max(density_reach)) * std::ranges::max(importance_reach) + 1e-300);
    }

    void choose(const Job& job, const PairClass& kets, int begin, int end) {
        chosen.clear();
        for (int item = begin; item < end && kets.later_bound[item] >= weakest; ++item) {
            const Distribution& ket = kets.items[item];
            const float rough = std::max(density_reach[ket.first] * importance_reach[ket.second],
                                         density_reach[ket.second] * importance_reach[ket.first]);
            if (rough * ket.bound < job.threshold) continue;
            const Links &c = links[ket.first], &d = links[ket.second];
            const double weight = largest_lane(maximum(maximum(c.density_a * d.importance_b, c.density_b * d.importance_a),
                                                       maximum(d.density_a * c.importance_b, d.density_b * c.importance_a)));
            if (weight * ket.bound >= job.threshold) chosen.push_back({item, float(weight / bound)});
        }
    }

    void load(const Job& job, const Batch& batch) {
        kernel.set_bra(job.pairs.classes[batch.kind], batch.begin, batch.count);
        density_rows.resize(job.halves.size()), exchange_rows.resize(job.halves.size());
        for (size_t index = 0; index < job.halves.size(); ++index) {
            density_rows[index].gather(job.pairs, batch, job.densities[index].data());
            exchange_rows[index].clear(job.pairs, batch);
        }
    }

    Kernel kernel;
    std::vector<Ket> chosen;
    std::vector<LaneRows> density_rows, exchange_rows;
    std::vector<Links> links;
    std::vector<float> density_reach, importance_reach;  // the largest of each group's links
    double bound, weakest;                               // of the bras, and of the kets that can matter
};

}  // namespace

void subtract_near_exchange(const Pairs& pairs, const double* densities, int count, const double* importance,
                            double threshold, Share share, double* matrices) {
    const Basis& basis = pairs.basis;
    const size_t n = basis.size();
    Matrices ordered;
    for (int index = 0; index < count; ++index) ordered.push_back(basis.to_kernel_order(densities + index * n * n));
    const BlockMaxima maxima(basis, ordered);
    Job job{pairs, ordered, maxima, importance, threshold, Matrices(count), std::vector<std::mutex>(basis.groups.size())};
    for (std::vector<double>& half : job.halves) half.resize(n * n);

    std::vector<Worker> workers(omp_get_max_threads());
    const std::vector<Batch> batches = pairs.batches(lanes);
    run_tasks(long(batches.size()), share, [&](long task, int thread) { workers[thread].run(job, batches[task]); });

    for (const std::vector<double>& half : job.halves) {
        run_tasks(long(n), {}, [&](long i, int) {
            for (size_t j = 0; j < n; ++j) matrices[basis.functions[i] * n + basis.functions[j]] -= half[i * n + j] + half[j * n + i];
        });
        matrices += n * n;
    }
}

}  // namespace pyqc
