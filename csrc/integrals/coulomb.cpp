// The Coulomb matrix alone, in Hermite space: the density is folded into the kets first, the bra's
// coefficients are applied last, and distant clouds of charge act through their multipoles.
#include <algorithm>
#include <tuple>

#include "integrals/charge_tree.hpp"
#include "integrals/fields.hpp"
#include "integrals/operators.hpp"

namespace pyqc {
namespace {

constexpr int probes_in_task = 8 * lanes;

// A primitive at which the potential is wanted.
struct Probe {
    const PairClass* kind;
    int item, primitive;
    const Primitive& own() const { return kind->primitives[primitive]; }
};

// Sorted so that neighbours see the tree alike.
std::vector<Probe> list_probes(const Pairs& pairs, double cutoff) {
    std::vector<std::pair<std::tuple<int, int, int, uint64_t>, Probe>> keyed;
    for (const PairClass& kind : pairs.classes)
        for (int item = 0; item < kind.size(); ++item)
            for (int i = kind.items[item].begin; i < kind.items[item].begin + kind.items[item].count; ++i) {
                const Primitive& primitive = kind.primitives[i];
                if (primitive.bound <= cutoff) break;
                const int level = -std::ilogb(primitive.bound) / 4;
                keyed.push_back({{-kind.pattern.order, level, width_class(primitive), morton_code(primitive.centre)}, {&kind, item, i}});
            }
    std::ranges::sort(keyed, {}, [](const auto& entry) -> const auto& { return entry.first; });
    std::vector<Probe> probes;
    for (const auto& entry : keyed) probes.push_back(entry.second);
    return probes;
}

class Walker {
public:
    std::vector<double> packed;

    // The probes have one order, and fill at most the lanes.
    void add(const ChargeTree& tree, std::span<const Probe> probes, double threshold) {
        prepare(probes);
        cutoff = threshold / bra.bound, log_cutoff = std::log(cutoff);
        for (int root : tree.roots) visit(tree, root);
        for (size_t ket = 0; ket < sources.size(); ++ket) fields[ket].add(bra, {sources[ket].data(), std::exchange(counts[ket], 0)});
        for (size_t lane = 0; lane < probes.size(); ++lane) {
            const PairClass& kind = *probes[lane].kind;
            const Pattern& pattern = kind.pattern;
            const double* coefficients = &kind.coefficients[size_t(probes[lane].primitive) * pattern.terms()];
            double* block = &packed[kind.offset + size_t(probes[lane].item) * pattern.components()];
            for (int c = 0; c < pattern.components(); ++c)
                for (int term = pattern.starts[c]; term < pattern.starts[c + 1]; ++term)
                    block[c] += hermite_parity(pattern.hermites[term]) * coefficients[term] * field[pattern.hermites[term]][lane];
        }
    }

private:
    void prepare(std::span<const Probe> probes) {
        if (order != probes[0].kind->pattern.order) {
            order = probes[0].kind->pattern.order;
            for (int ket = 0; ket <= Cloud::max_order; ++ket) {
                patterns[ket] = Pattern::dense(ket, 1);
                fields[ket].prepare(order, patterns[ket]);
            }
        }
        field.assign(hermite_count(order), Vector{});
        bra.bound = 0;
        for (size_t lane = 0; lane < lanes; ++lane) {
            const Primitive& own = probes[std::min(lane, probes.size() - 1)].own();
            bra.x[lane] = own.centre[0], bra.y[lane] = own.centre[1], bra.z[lane] = own.centre[2];
            bra.spread[lane] = own.spread, bra.bound = std::max(bra.bound, own.bound);
        }
    }

    // The lowest order at which the cloud's multipoles are within the threshold, or -1.
    int multipole_order(const Cloud& cloud) const {
        const Vector x = cloud.point.centre[0] - bra.x, y = cloud.point.centre[1] - bra.y, z = cloud.point.centre[2] - bra.z;
        const double distance = std::sqrt(-lane_maximum(-(x * x + y * y + z * z))), gap = distance - cloud.radius;
        // Gaussians differ from points by exp(-gap^2 / spread).
        const double overlap_reach = (std::log(cloud.sizes[0]) - log_cutoff + order) * (lane_maximum(bra.spread) + cloud.spread);
        if (gap < 2 || gap * gap < overlap_reach) return -1;
        double allowed = cutoff * gap;
        for (int degree = 0; degree <= Cloud::max_order; ++degree)
            if (cloud.sizes[degree + 1] < (allowed *= distance)) return degree;
        return -1;
    }

    void visit(const ChargeTree& tree, int index) {
        const Cloud& cloud = tree.clouds[index];
        if (cloud.sizes[0] < cutoff) return;
        const int degree = multipole_order(cloud);
        // A multipole costs about as much as one charge for each eight of its terms.
        if (degree >= 0 && hermite_count(degree) < 8 * (cloud.end - cloud.begin)) {
            *room(degree, 1) = {&cloud.point, cloud.moments.data(), field.data(), 0, -1};
        } else if (cloud.second) {
            visit(tree, index + 1), visit(tree, cloud.second);
        } else {
            for (int begin = cloud.begin; const auto& [ket_order, end] : cloud.orders) {
                const HermiteCharge *first = tree.charges.data() + begin, *last = first;
                while (last < tree.charges.data() + end && last->strength >= cutoff) ++last;
                Source* out = room(ket_order, last - first);
                for (; first < last; ++first) *out++ = {first->primitive, first->coefficients, field.data(), 0, -1};
                begin = end;
            }
        }
    }

    Source* room(int ket_order, size_t count) {
        std::vector<Source>& list = sources[ket_order];
        size_t& used = counts[ket_order];
        if (list.size() < used + count) list.resize(2 * (used + count));
        return list.data() + std::exchange(used, used + count);
    }

    int order = -1;
    BraPrimitive bra{};
    double cutoff, log_cutoff;
    std::vector<Vector> field;
    std::array<Pattern, Cloud::max_order + 1> patterns;  // these by the ket's order
    std::array<Fields, Cloud::max_order + 1> fields;
    std::array<std::vector<Source>, Cloud::max_order + 1> sources;
    std::array<size_t, Cloud::max_order + 1> counts{};  // of the sources in use
};

}  // namespace

void coulomb_matrix(const Pairs& pairs, const double* density, double threshold, Share share, double* matrix) {
    threshold *= primitive_share;
    std::vector<double> packed = pairs.pack(pairs.basis.to_kernel_order(density).data());
    double strongest = 0, densest = 0;
    for (double& value : packed) densest = std::max(densest, std::abs(value *= 2));  // cd and dc
    for (const PairClass& kind : pairs.classes) strongest = std::max(strongest, kind.later_bound[0]);
    if (densest == 0) return;
    const ChargeTree tree(pairs, packed.data(), threshold / strongest);
    const std::vector<Probe> probes = list_probes(pairs, threshold / (strongest * densest));

    std::vector<Walker> walkers(omp_get_max_threads());
    run_tasks((probes.size() + probes_in_task - 1) / probes_in_task, share, [&](long task, int thread) {
        walkers[thread].packed.resize(pairs.packed_size);
        const size_t last = std::min<size_t>(probes.size(), (task + 1) * probes_in_task);
        for (size_t begin = task * probes_in_task, end = begin; begin < last; begin = end) {
            while (end < std::min(last, begin + lanes) && probes[end].kind->pattern.order == probes[begin].kind->pattern.order) ++end;
            walkers[thread].add(tree, std::span(probes).subspan(begin, end - begin), threshold);
        }
    });
    for (const Walker& walker : walkers)
        if (!walker.packed.empty()) pairs.unpack(walker.packed.data(), matrix);
}

}  // namespace pyqc
