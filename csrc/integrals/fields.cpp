#include "integrals/fields.hpp"

#include <algorithm>

#include "boys/vector.hpp"

namespace pyqc {
namespace {

constexpr size_t sources_at_once = 128 / lanes;

// Q - P and the radial derivatives of each source. In a loop of their own, the long chains of the Boys
// function overlap.
template <int Order>
void make_seeds(const BoysTable& table, const BraPrimitive& bra, std::span<const Source> sources,
                Vector* __restrict seeds) {
    const BoysTable::Row* rows = table.rows.data();
    const double limit = table.limit;
    for (const Source& source : sources) {
        const Primitive& ket = *source.primitive;
        const Vector x = ket.centre[0] - bra.x, y = ket.centre[1] - bra.y, z = ket.centre[2] - bra.z;
        seeds[0] = x, seeds[1] = y, seeds[2] = z;
        radial_derivatives<Order>(rows, limit, x * x + y * y + z * z, bra.spread + ket.spread, seeds + 3);
        seeds += Order + 4;
    }
}

// Any pattern, Tile of the bra's functions at a time.
template <int Tile>
void add_by_pattern(const Fields::Plan& plan, std::span<const Source> sources, const Vector* seeds, int seed_size) {
    const int components = plan.ket->components(), hermites = plan.hermites;
    const int* starts = plan.ket->starts.data();
    const long* places = plan.ket_places.data();
    for (const Source& source : sources) {
        plan.fill(seeds, plan.cube);
        seeds += seed_size;
        const double* coefficients = source.coefficients;
        for (int first = 0; first < hermites; first += Tile) {
            const char* bases[Tile];
            unrolled<Tile>([&](auto i) PYQC_INLINE_LAMBDA {
                bases[i] = reinterpret_cast<const char*>(plan.cube) + plan.bra_places[first + i];
            });
            Vector* out = source.field + first;
            for (long component = 0, term = 0; component < components; ++component, out += hermites) {
                Vector sums[Tile];
                unrolled<Tile>([&](auto i) PYQC_INLINE_LAMBDA { sums[i] = out[i]; });
                for (const long end = starts[component + 1]; term < end; ++term)
                    unrolled<Tile>([&](auto i) PYQC_INLINE_LAMBDA {
                        sums[i] += coefficients[term] * *reinterpret_cast<const Vector*>(bases[i] + places[term]);
                    });
                unrolled<Tile>([&](auto i) PYQC_INLINE_LAMBDA { out[i] = sums[i]; });
            }
        }
    }
}

// A ket that is a plain charge needs no cube.
template <int Order>
void add_charges(const Fields::Plan&, std::span<const Source> sources, const Vector* seeds, int) {
    for (const Source& source : sources) {
        Vector radial[Order + 1];
        unrolled<Order + 1>([&](auto n) PYQC_INLINE_LAMBDA { radial[n] = source.coefficients[0] * seeds[3 + n]; });
        Vector* __restrict out = source.field;
        coulomb_tensor<Order>(radial, seeds[0], seeds[1], seeds[2], [&](int t, int u, int v, Vector value)
                              PYQC_INLINE_LAMBDA { out[hermite_index(t, u, v)] += value; });
        seeds += Order + 4;
    }
}

Fields::Adder choose_adder(int bra_order, const Pattern& ket) {
    constexpr Fields::Adder charges[] = {add_charges<0>, add_charges<1>, add_charges<2>, add_charges<3>, add_charges<4>};
    if (ket.order == 0 && ket.terms() == 1 && ket.components() == 1 && bra_order <= 4) return charges[bra_order];
    const int hermites = hermite_count(bra_order);
    if (hermites % 10 == 0) return add_by_pattern<10>;
    if (hermites % 7 == 0) return add_by_pattern<7>;
    if (hermites % 11 == 0) return add_by_pattern<11>;
    if (hermites % 4 == 0) return add_by_pattern<4>;
    return add_by_pattern<1>;
}

}  // namespace

void Fields::prepare(int bra_order, const Pattern& ket) {
    static constexpr auto seeders = []<int... Order>(std::integer_sequence<int, Order...>) {
        return std::array{make_seeds<Order>...};
    }(std::make_integer_sequence<int, BoysTable::max_order + 1>{});
    order = bra_order + ket.order;
    table = &BoysTable::of_order(order);
    seeder = seeders[order];
    adder = choose_adder(bra_order, ket);
    seeds.resize(std::max(seeds.size(), sources_at_once * (order + 4)));
    cube.resize(std::max<size_t>(cube.size(), cube_place(order, 0, 0, order) + 1));

    const Powers* powers = &hermite_powers(0);
    const auto place = [&](int index) {
        return long(sizeof(Vector)) * cube_place(order, powers[index][0], powers[index][1], powers[index][2]);
    };
    plan.ket = &ket, plan.hermites = hermite_count(bra_order), plan.fill = cube_filler(order), plan.cube = cube.data();
    plan.bra_places.resize(plan.hermites);
    for (int index = 0; index < plan.hermites; ++index) plan.bra_places[index] = place(index);
    plan.ket_places.resize(ket.terms());
    std::ranges::transform(ket.hermites, plan.ket_places.begin(), place);
}

void Fields::add(const BraPrimitive& bra, std::span<const Source> sources) {
    for (size_t begin = 0; begin < sources.size(); begin += sources_at_once) {
        const auto some = sources.subspan(begin, std::min(sources_at_once, sources.size() - begin));
        seeder(*table, bra, some, seeds.data());
        adder(plan, some, seeds.data(), order + 4);
    }
}

}  // namespace pyqc
