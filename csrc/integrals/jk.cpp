// Direct Coulomb and exchange matrices. A task is one batch of bras against the pairs that come before it.
#include "integrals/digest.hpp"
#include "integrals/operators.hpp"

namespace pyqc {
namespace {

// Primitives are many and their errors share a sign, so they are held to a share of the threshold.
constexpr double primitive_share = 0.1;

using Matrices = std::vector<std::vector<double>>;

// What the threads share. Matrices are in the kernels' order.
struct Job {
    const Pairs& pairs;
    double threshold;
    Matrices densities;
    BlockMaxima maxima;
    Matrices packed_densities;                 // empty without J
    std::vector<std::vector<float>> pair_maxima;  // [class][item]: what J multiplies a pair by
    Matrices exchanges;                        // empty without K
    std::vector<std::mutex> locks;
    float largest_density = 0;
};

class Worker {
public:
    Matrices coulombs;  // packed

    void run(Job& job, const Batch& batch);

private:
    void measure(const Job& job, const Batch& batch);
    std::span<const Ket> choose(const Job& job, int kind, int begin, int end);
    void load(const Job& job, const Batch& batch);
    void digest(const Job& job, const PairClass& bras, const PairClass& kets, std::span<const Ket> chosen, double scale);
    void unload(Job& job, const Batch& batch);

    Kernel kernel;
    std::vector<Ket> list;
    std::vector<LaneRows> density_rows, exchange_rows;
    std::vector<Vector> bra_densities, bra_coulombs;  // [density][row]

    // The batch's largest bound, and its largest product of a bound with a density: of the bra's own block
    // for J, and of the bra's rows at each group for K.
    float bound, own_reach;
    std::vector<float> reach;
};

void Worker::measure(const Job& job, const Batch& batch) {
    const size_t groups = job.pairs.basis.groups.size();
    bound = 1e-30f, own_reach = 0;
    reach.assign(groups, 0);
    for (int item = batch.begin; item < batch.begin + batch.count; ++item) {
        const Distribution& bra = job.pairs.classes[batch.kind].items[item];
        const float own = float(bra.bound), *first = job.maxima.row(bra.first), *second = job.maxima.row(bra.second);
        bound = std::max(bound, own);
        own_reach = std::max(own_reach, own * job.pair_maxima[batch.kind][item]);
        if (job.exchanges.empty()) continue;
        for (size_t group = 0; group < groups; ++group)
            reach[group] = std::max(reach[group], own * std::max(first[group], second[group]));
    }
}

std::span<const Ket> Worker::choose(const Job& job, int kind, int begin, int end) {
    const PairClass& kets = job.pairs.classes[kind];
    const double weakest = job.threshold / (bound * job.largest_density);
    const auto first = kets.later_bound.begin();
    end = int(std::partition_point(first + begin, first + end, [&](double later) { return later >= weakest; }) - first);
    if (int(list.size()) < end - begin) list.resize(end - begin);
    const float* own = job.pair_maxima[kind].data();
    const float inverse = 1 / bound;
    size_t count = 0;
    for (int item = begin; item < end; ++item) {
        const Distribution& ket = kets.items[item];
        const float weight = std::max(std::max(reach[ket.first], reach[ket.second]), std::max(own_reach, bound * own[item]));
        list[count] = {item, weight * inverse};
        count += weight * ket.bound >= job.threshold;
    }
    return {list.data(), count};
}

void Worker::load(const Job& job, const Batch& batch) {
    const PairClass& bras = job.pairs.classes[batch.kind];
    const size_t rows = bras.pattern.components();
    kernel.set_bra(bras, batch.begin, batch.count);
    density_rows.resize(job.exchanges.size()), exchange_rows.resize(job.exchanges.size());
    for (size_t index = 0; index < job.exchanges.size(); ++index) {
        density_rows[index].gather(job.pairs, batch, job.densities[index].data());
        exchange_rows[index].clear(job.pairs, batch);
    }
    coulombs.resize(job.packed_densities.size());
    bra_densities.assign(coulombs.size() * rows, Vector{}), bra_coulombs.assign(coulombs.size() * rows, Vector{});
    for (size_t index = 0; index < coulombs.size(); ++index) {
        coulombs[index].resize(job.pairs.packed_size);
        const double* blocks = &job.packed_densities[index][bras.offset + batch.begin * rows];
        for (int lane = 0; lane < batch.count; ++lane)
            for (size_t row = 0; row < rows; ++row) bra_densities[index * rows + row][lane] = *blocks++;
    }
}

void Worker::digest(const Job& job, const PairClass& bras, const PairClass& kets, std::span<const Ket> chosen,
                    double scale) {
    const int rows = bras.pattern.components();
    const ExchangeDigest digest_exchange = exchange_digest(bras);
    kernel.integrate(kets, chosen, primitive_share * job.threshold, [&](std::span<const Ket> chunk, Vector* integrals) {
        if (scale != 1)
            for (size_t i = 0; i < rows * chunk.size() * kets.pattern.components(); ++i) integrals[i] *= scale;
        for (size_t index = 0; index < coulombs.size(); ++index)
            digest_coulomb(rows, kets, chunk, integrals, &bra_densities[index * rows], &bra_coulombs[index * rows],
                           job.packed_densities[index].data(), coulombs[index].data());
        for (size_t index = 0; index < exchange_rows.size(); ++index)
            digest_exchange(job.pairs.basis, bras, kets, chunk, integrals, density_rows[index], exchange_rows[index]);
    });
}

void Worker::unload(Job& job, const Batch& batch) {
    const PairClass& bras = job.pairs.classes[batch.kind];
    const size_t rows = bras.pattern.components();
    for (size_t index = 0; index < coulombs.size(); ++index) {
        double* blocks = &coulombs[index][bras.offset + batch.begin * rows];
        for (int lane = 0; lane < batch.count; ++lane)
            for (size_t row = 0; row < rows; ++row) *blocks++ += bra_coulombs[index * rows + row][lane];
    }
    for (size_t index = 0; index < exchange_rows.size(); ++index)
        exchange_rows[index].scatter(job.pairs, batch, job.exchanges[index].data(), job.locks.data());
}

void Worker::run(Job& job, const Batch& batch) {
    const auto& classes = job.pairs.classes;
    measure(job, batch);
    bool loaded = false;
    const auto add = [&](int kind, int begin, int end, double scale) {
        const std::span<const Ket> chosen = choose(job, kind, begin, end);
        if (chosen.empty()) return;
        if (!std::exchange(loaded, true)) load(job, batch);
        digest(job, classes[batch.kind], classes[kind], chosen, scale);
    };
    for (int kind = 0; kind < batch.kind; ++kind) add(kind, 0, classes[kind].size(), 1);
    add(batch.kind, 0, batch.begin, 1);
    add(batch.kind, batch.begin, batch.begin + batch.count, 0.5);  // within the batch, both orders are computed
    if (loaded) unload(job, batch);
}

}  // namespace

void coulomb_and_exchange(const Pairs& pairs, const double* densities, int count, bool antisymmetric,
                          double threshold, Share share, double* coulomb, double* exchange) {
    const Basis& basis = pairs.basis;
    const size_t n = basis.size();
    if (antisymmetric) coulomb = nullptr;  // it vanishes
    Matrices ordered;
    for (int index = 0; index < count; ++index) ordered.push_back(basis.to_kernel_order(densities + index * n * n));
    BlockMaxima maxima(basis, ordered);
    Job job{pairs, threshold, std::move(ordered), std::move(maxima), {}, {}, {}, std::vector<std::mutex>(basis.groups.size())};
    for (const std::vector<double>& density : job.densities) {
        if (exchange) job.exchanges.emplace_back(n * n);
        if (!coulomb) continue;
        for (double& value : job.packed_densities.emplace_back(pairs.pack(density.data()))) value *= 2;  // cd and dc
    }
    for (const PairClass& kind : pairs.classes) {
        std::vector<float>& largest = job.pair_maxima.emplace_back();
        for (const Distribution& pair : kind.items) largest.push_back(coulomb ? 2 * job.maxima.row(pair.first)[pair.second] : 0);
    }
    const size_t groups = basis.groups.size();
    job.largest_density = 2 * std::ranges::max(std::span(job.maxima.row(0), groups * groups));
    if (job.largest_density == 0) return;

    std::vector<Worker> workers(omp_get_max_threads());
    const std::vector<Batch> batches = pairs.batches(lanes);
    run_tasks(long(batches.size()), share, [&](long task, int thread) { workers[thread].run(job, batches[task]); });

    for (const Worker& worker : workers)
        for (size_t index = 0; index < worker.coulombs.size(); ++index)
            pairs.unpack(worker.coulombs[index].data(), coulomb + index * n * n);
    const double sign = antisymmetric ? -1 : 1;
    for (const std::vector<double>& half : job.exchanges) {
        for (size_t i = 0; i < n; ++i)
            for (size_t j = 0; j < n; ++j)
                exchange[basis.functions[i] * n + basis.functions[j]] = half[i * n + j] + sign * half[j * n + i];
        exchange += n * n;
    }
}

}  // namespace pyqc
