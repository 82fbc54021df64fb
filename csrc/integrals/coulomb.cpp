// The Coulomb matrix alone, in Hermite space: the density is folded into the kets first, the bra's
// coefficients are applied last, and distant clouds of charge act through their multipoles.
#include <algorithm>
#include <tuple>

#include "integrals/operators.hpp"
#include "integrals/precision.hpp"
#include "integrals/probes.hpp"

namespace pyqc {
namespace {

constexpr int probes_in_task = 4 * batch_width;
constexpr int highest_float_order = 7;  // of a probe and a multipole together: beyond it, r^-(2n + 1) underflows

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

// Chooses the charges and multipoles that a few probes feel, and the precision of each.
class Walker {
public:
    std::vector<double> packed;

    // The probes have one order, and are at most a batch.
    void add(const ChargeTree& tree, std::span<const Probe> probes, double threshold) {
        measure(probes, threshold);
        for (ChargeRanges* ranges : {&strong, &weak})
            for (auto& of_order : *ranges) of_order.clear();
        for (int root : tree.roots) visit(tree, root);
        doubles->add(tree, probes, strong, packed.data());
        floats->add(tree, probes, weak, packed.data());
    }

private:
    void measure(std::span<const Probe> probes, double threshold) {
        double bound = 0;
        bool fit_float = true;
        order = probes[0].kind->pattern.order, spread = 0;
        for (size_t lane = 0; lane < batch_width; ++lane) {
            const Probe& probe = probes[std::min(lane, probes.size() - 1)];
            for (int axis = 0; axis < 3; ++axis) places[axis][lane / lanes][lane % lanes] = probe.own().centre[axis];
            bound = std::max(bound, probe.own().bound), spread = std::max(spread, probe.own().spread);
            fit_float &= !probe.kind->rounded.empty();
        }
        cutoff = threshold / bound, log_cutoff = std::log(cutoff);
        needs_double = fit_float ? cutoff / float_error : 0;
    }

    double nearest_distance(const Point& point) const {
        Vector squares[2] = {};
        for (int axis = 0; axis < 3; ++axis)
            for (int half : {0, 1}) squares[half] -= (point[axis] - places[axis][half]) * (point[axis] - places[axis][half]);
        return std::sqrt(-lane_maximum(maximum(squares[0], squares[1])));
    }

    // The lowest order at which the cloud's multipoles are within the threshold, or -1.
    int multipole_order(const Cloud& cloud, int top, double distance) const {
        const double gap = distance - cloud.radius;
        // Gaussians differ from points by exp(-gap^2 / spread).
        if (gap < 2 || gap * gap < (std::log(cloud.strength) - log_cutoff + order) * (spread + cloud.spread)) return -1;
        // Symmetry can empty one degree, so the next two are looked at.
        double allowed = cutoff * gap;
        for (int degree = 0; degree <= top; ++degree) {
            allowed *= distance;
            if (cloud.sizes[degree + 1] < allowed && cloud.sizes[degree + 2] < allowed * distance) return degree;
        }
        return -1;
    }

    void visit(const ChargeTree& tree, int index) {
        const Cloud& cloud = tree.clouds[index];
        if (cloud.strength < cutoff) return;
        const double distance = nearest_distance(cloud.centre);
        const int degree = multipole_order(cloud, tree.top, distance);
        // A multipole costs about as much as one charge for each eight of its terms.
        if (degree >= 0 && hermite_count(degree) < 8 * (cloud.end - cloud.begin)) {
            const bool is_weak = order + degree <= highest_float_order && cloud.strength < needs_double * (distance - cloud.radius);
            (is_weak ? weak : strong)[degree].push_back({tree.multipole_of(index), tree.multipole_of(index) + 1});
        } else if (cloud.second) {
            visit(tree, index + 1), visit(tree, cloud.second);
        } else {
            for (const Cloud::Run& run : cloud.runs) {
                const auto first_below = [&](double level, int from) {
                    while (from < run.end && tree.charges[from].primitive.bound >= level) ++from;
                    return from;
                };
                const int middle = first_below(run.fits_float ? std::max(needs_double, cutoff) : cutoff, run.begin);
                const int end = first_below(cutoff, middle);
                if (middle > run.begin) strong[run.order].push_back({run.begin, middle});
                if (end > middle) weak[run.order].push_back({middle, end});
            }
        }
    }

    std::unique_ptr<Potentials> doubles = in_double::make_potentials(), floats = in_float::make_potentials();
    ChargeRanges strong, weak;

    // Of the probes.
    int order;
    Vector places[3][2];  // [axis][half of the batch]
    double spread, cutoff, log_cutoff, needs_double;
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
            while (end < std::min(last, begin + batch_width) && probes[end].kind->pattern.order == probes[begin].kind->pattern.order) ++end;
            walkers[thread].add(tree, std::span(probes).subspan(begin, end - begin), threshold);
        }
    });
    for (const Walker& walker : walkers)
        if (!walker.packed.empty()) pairs.unpack(walker.packed.data(), matrix);
}

}  // namespace pyqc
