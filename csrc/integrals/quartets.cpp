#include "integrals/quartets.hpp"

#include "integrals/digest.hpp"

namespace pyqc::PYQC_PRECISION {
namespace {

// A float cannot carry a long sum, so the bra's J is moved into doubles after this many chunks.
constexpr size_t chunks_in_sum = 64;

class VectorQuartets : public Quartets {
public:
    void add(Build& build, const Batch& bras, std::span<const KetList> lists, Matrices<double>& coulombs) override {
        const FlushToZero quick;
        if (!build.exchanges.empty()) find_columns(build.pairs, lists);
        for (int done = 0; done < bras.count; done += lanes) {
            const Batch batch{bras.kind, bras.begin + done, std::min(lanes, bras.count - done)};
            load(build, batch);
            for (const KetList& list : lists) digest(build, batch, list, coulombs);
            flush_coulomb(build.pairs, batch, coulombs);
            for (size_t index = 0; index < exchange_rows.size(); ++index)
                exchange_rows[index].scatter(build.pairs, batch, build.exchanges[index].data(), build.locks.data());
        }
    }

    double operations() const override { return 2.0 * lanes * double(kernel.multiply_adds + multiply_adds); }

private:
    // In a large molecule, the kets of a batch touch few of K's columns.
    void find_columns(const Pairs& pairs, std::span<const KetList> lists) {
        constexpr size_t least_gap = 8;  // shorter ones are not worth skipping
        is_touched.assign(pairs.basis.groups.size(), false);
        char* touched = is_touched.data();
        for (const KetList& list : lists) {
            const Distribution* items = pairs.classes[list.kind].items.data();
            for (const Ket& ket : list.kets) touched[items[ket.item].first] = touched[items[ket.item].second] = true;
        }
        columns.clear();
        for (const Group& group : pairs.basis.groups) {
            if (!*touched++) continue;
            if (columns.empty() || columns.back().second + least_gap < size_t(group.offset)) columns.push_back({group.offset, 0});
            columns.back().second = group.offset + group.size;
        }
    }

    void load(const Build& build, const Batch& batch) {
        const auto& [square, packed] = std::get<Densities<Real>>(build.densities);
        const PairClass& bras = build.pairs.classes[batch.kind];
        const size_t rows = bras.pattern.components();
        kernel.set_bra(bras, batch.begin, batch.count);
        density_rows.resize(square.size()), exchange_rows.resize(square.size());
        for (size_t index = 0; index < square.size(); ++index) {
            density_rows[index].limit_to(columns), exchange_rows[index].limit_to(columns);
            density_rows[index].gather(build.pairs, batch, square[index].data());
            exchange_rows[index].clear(build.pairs, batch);
        }
        bra_densities.assign(packed.size() * rows, Vector{}), bra_coulombs.assign(packed.size() * rows, Vector{});
        for (size_t index = 0; index < packed.size(); ++index) {
            const Real* blocks = &packed[index][bras.offset + batch.begin * rows];
            for (int lane = 0; lane < batch.count; ++lane)
                for (size_t row = 0; row < rows; ++row) bra_densities[index * rows + row][lane] = *blocks++;
        }
    }

    void digest(const Build& build, const Batch& batch, const KetList& list, Matrices<double>& coulombs) {
        const PairClass &bras = build.pairs.classes[batch.kind], &kets = build.pairs.classes[list.kind];
        const Matrices<Real>& packed = std::get<Densities<Real>>(build.densities).packed;
        const int rows = bras.pattern.components();
        const ExchangeDigest digest_exchange = exchange_digest(bras);
        kernel.integrate(kets, list.kets, build.primitive_threshold, [&](std::span<const Ket> chunk, Vector* integrals) {
            const size_t count = rows * chunk.size() * kets.pattern.components();
            multiply_adds += count * (2 * packed.size() + 4 * exchange_rows.size());
            if (list.scale != 1)
                for (size_t i = 0; i < count; ++i) integrals[i] *= list.scale;
            for (size_t index = 0; index < packed.size(); ++index)
                digest_coulomb(rows, kets, chunk, integrals, &bra_densities[index * rows], &bra_coulombs[index * rows],
                               packed[index].data(), coulombs[index].data());
            for (size_t index = 0; index < exchange_rows.size(); ++index)
                digest_exchange(build.pairs.basis, bras, kets, chunk, integrals, density_rows[index], exchange_rows[index]);
            if (++chunks % chunks_in_sum == 0) flush_coulomb(build.pairs, batch, coulombs);
        });
    }

    void flush_coulomb(const Pairs& pairs, const Batch& batch, Matrices<double>& coulombs) {
        const PairClass& bras = pairs.classes[batch.kind];
        const size_t rows = bras.pattern.components();
        for (size_t index = 0; index < coulombs.size(); ++index) {
            double* blocks = &coulombs[index][bras.offset + batch.begin * rows];
            for (int lane = 0; lane < batch.count; ++lane)
                for (size_t row = 0; row < rows; ++row) *blocks++ += bra_coulombs[index * rows + row][lane];
        }
        std::ranges::fill(bra_coulombs, Vector{});
        chunks = 0;
    }

    Kernel kernel;
    std::vector<char> is_touched;  // of each group
    Columns columns;
    std::vector<LaneRows> density_rows, exchange_rows;
    std::vector<Vector> bra_densities, bra_coulombs;  // [density][row]
    size_t chunks = 0, multiply_adds = 0;
};

}  // namespace

std::unique_ptr<Quartets> make_quartets() { return std::make_unique<VectorQuartets>(); }

}  // namespace pyqc::PYQC_PRECISION
