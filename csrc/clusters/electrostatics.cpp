// The Coulomb matrix in Hermite space: the density is summed into each primitive before any integral is made.
// A task is the cells that fill the lanes of a vector.
#include <tuple>

#include "clusters/operators.hpp"
#include "integrals/kernel.hpp"

namespace pyqc {
namespace {

constexpr int moment_count = hermite_count(multipole_order);

// Each Hermite function up to the order as a component: its integrals are the derivatives of a potential.
Expansions probes(int order) {
    Expansions result{{order, {0}, {}}, {}, {}, {}};
    for (int index = 0; index < hermite_count(order); ++index) {
        result.pattern.hermites.push_back(index);
        result.pattern.starts.push_back(index + 1);
    }
    return result;
}

// Appends a distribution of one primitive. Returns its coefficients, which start at `value`.
double* append(Expansions& list, const Primitive& primitive, double value) {
    list.items.push_back({0, 0, list.size(), 1, primitive.bound});
    list.primitives.push_back(primitive);
    list.coefficients.resize(list.coefficients.size() + list.pattern.terms(), value);
    return &list.coefficients[list.coefficients.size() - list.pattern.terms()];
}

// body(component, Hermite function, coefficient) for each term of a member.
template <class Body>
void for_each_term(const PairClass& kind, const Member& member, Body&& body) {
    const Pattern& pattern = kind.pattern;
    const double* coefficients = &kind.coefficients[size_t(member.primitive) * pattern.terms()];
    for (int component = 0; component < pattern.components(); ++component)
        for (int term = pattern.starts[component]; term < pattern.starts[component + 1]; ++term)
            body(kind.offset + size_t(member.item) * pattern.components() + component, pattern.hermites[term],
                 coefficients[term]);
}

// The charge of each cell: in full for its neighbours, and as one multipole for the rest.
struct Sources {
    std::vector<std::vector<Expansions>> near;  // [cell][order]
    Expansions far{Pattern::dense(multipole_order, 1), {}, {}, {}};

    Sources(const Pairs& pairs, const std::vector<Cell>& cells, const double* density, std::span<const Charge> nuclei)
        : near(cells.size()) {
        std::vector<double> packed;
        if (density) packed = pairs.pack(pairs.basis.to_kernel_order(density).data());
        for (const Cell& cell : cells) append(far, {cell.centre, 0, 1}, 0);
        run_tasks(long(cells.size()), {}, [&](long index, int) {
            const Cell& cell = cells[index];
            double* moments = &far.coefficients[index * moment_count];
            for (int order = 0; order < int(cell.members.size()); ++order) {
                Expansions& list = near[index].emplace_back(Expansions{Pattern::dense(order, 1), {}, {}, {}});
                for (const Member& member : density ? std::span(cell.members[order]) : std::span<const Member>()) {
                    const PairClass& kind = pairs.classes[member.kind];
                    double *coefficients = append(list, kind.primitives[member.primitive], 0), largest = 0;
                    for_each_term(kind, member, [&](size_t place, int hermite, double coefficient) {
                        coefficients[hermite] += 2 * packed[place] * coefficient;  // cd and dc
                        largest = std::max(largest, 2 * std::abs(packed[place]));
                    });
                    list.primitives.back().bound *= largest;
                    Translation(cell.centre, list.primitives.back().centre, order)
                        .add_to_moments(coefficients, moments);
                }
            }
            if (nuclei.empty()) return;
            append(near[index][0], {cell.centre, nuclei[index].spread, 1e30}, -nuclei[index].charge);
            moments[0] -= nuclei[index].charge;
        });
    }
};

class Worker {
public:
    std::vector<double> packed;

    void run(const Pairs& pairs, const std::vector<Cell>& cells, const Sources& sources, int first, double threshold) {
        packed.resize(pairs.packed_size);
        const int count = std::min<int>(lanes, int(cells.size()) - first);
        const std::vector<Vector> far = far_field(cells, sources, first, count);
        for (int lane = 0; lane < count; ++lane) {
            const Cell& cell = cells[first + lane];
            double at_centre[moment_count];
            for (int index = 0; index < moment_count; ++index) at_centre[index] = far[index][lane];
            gather_near(cells, sources, cell, threshold);
            for (int order = 0; order < int(cell.members.size()); ++order)
                add_members(pairs, cell, order, at_centre, threshold);
        }
    }

private:
    // The derivatives of the distant cells' potential at each lane's centre.
    std::vector<Vector> far_field(const std::vector<Cell>& cells, const Sources& sources, int first, int count) {
        Expansions centres = probes(multipole_order);
        // The width, far too small to matter at a distance, keeps the unused near lanes finite.
        for (int lane = 0; lane < count; ++lane) append(centres, {cells[first + lane].centre, 1e-2, 1}, 1);
        std::vector<Ket> chosen;
        std::vector<Vector> is_far(cells.size()), sums(moment_count);
        for (int other = 0; other < int(cells.size()); ++other) {
            for (int lane = 0; lane < count; ++lane) is_far[other][lane] = !are_near(cells[first + lane], cells[other]);
            if (lane_sum(is_far[other]) > 0) chosen.push_back({other});
        }
        kernel.set_bra(centres, 0, count);
        kernel.integrate(sources.far, chosen, 0, [&](std::span<const Ket> chunk, const Vector* integrals) {
            for (Vector& sum : sums)
                for (const Ket& ket : chunk) sum += is_far[ket.item] * *integrals++;
        });
        return sums;
    }

    // For each order, the near cells' charges as one distribution, the strongest first.
    void gather_near(const std::vector<Cell>& cells, const Sources& sources, const Cell& cell, double threshold) {
        double largest = 0;
        for (const std::vector<Member>& members : cell.members)
            if (!members.empty()) largest = std::max(largest, members[0].bound);
        near.resize(cell.members.size());
        for (int order = 0; order < int(near.size()); ++order) {
            std::vector<std::tuple<double, int, int>> found;
            for (int other = 0; other < int(cells.size()); ++other) {
                if (!are_near(cell, cells[other])) continue;
                const std::vector<Primitive>& own = sources.near[other][order].primitives;
                for (int index = 0; index < int(own.size()); ++index)
                    if (own[index].bound * largest >= threshold) found.emplace_back(own[index].bound, other, index);
            }
            std::ranges::sort(found, std::greater{}, [](const auto& entry) { return std::get<0>(entry); });
            Expansions& list = near[order];
            list.pattern = Pattern::dense(order, 1);
            list.items.assign(1, {0, 0, 0, 0, 1e30}), list.primitives.clear(), list.coefficients.clear();
            for (const auto& [bound, other, index] : found) {
                const Expansions& own = sources.near[other][order];
                const auto values = own.coefficients.begin() + index * hermite_count(order);
                list.primitives.push_back(own.primitives[index]);
                list.coefficients.insert(list.coefficients.end(), values, values + hermite_count(order));
            }
        }
    }

    void add_members(const Pairs& pairs, const Cell& cell, int order, const double* at_centre, double threshold) {
        const std::vector<Member>& members = cell.members[order];
        Expansions targets = probes(order);
        for (const Member& member : members)
            append(targets, pairs.classes[member.kind].primitives[member.primitive], 1);
        std::vector<Vector> sums(hermite_count(order));
        std::vector<double> potential(sums.size());
        const Ket whole[] = {{0}};
        for (int begin = 0; begin < targets.size(); begin += lanes) {
            const int count = std::min(lanes, targets.size() - begin);
            std::ranges::fill(sums, Vector{});
            kernel.set_bra(targets, begin, count);
            for (Expansions& list : near) {
                const auto matters = [&](const Primitive& source) {
                    return source.bound * members[begin].bound >= threshold;
                };
                list.items[0].count =
                    int(std::ranges::partition_point(list.primitives, matters) - list.primitives.begin());
                if (list.items[0].count == 0) continue;
                kernel.integrate(list, whole, 0, [&](auto, const Vector* integrals) {
                    for (Vector& sum : sums) sum += *integrals++;
                });
            }
            for (int lane = 0; lane < count; ++lane) {
                const Member& member = members[begin + lane];
                for (size_t index = 0; index < sums.size(); ++index) potential[index] = sums[index][lane];
                Translation(cell.centre, targets.primitives[begin + lane].centre, order)
                    .add_from_centre(at_centre, potential.data());
                for_each_term(pairs.classes[member.kind], member, [&](size_t place, int hermite, double coefficient) {
                    packed[place] += coefficient * potential[hermite];
                });
            }
        }
    }

    Kernel kernel;
    std::vector<Expansions> near;
};

}  // namespace

void add_electrostatics(const Pairs& pairs, const std::vector<Cell>& cells, const double* density,
                        std::span<const Charge> nuclei, double threshold, Share share, double* matrix) {
    const Sources sources(pairs, cells, density, nuclei);
    std::vector<Worker> workers(omp_get_max_threads());
    run_tasks(long(cells.size() + lanes - 1) / lanes, share,
              [&](long task, int thread) { workers[thread].run(pairs, cells, sources, int(task) * lanes, threshold); });
    for (const Worker& worker : workers)
        if (!worker.packed.empty()) pairs.unpack(worker.packed.data(), matrix);
}

}  // namespace pyqc
