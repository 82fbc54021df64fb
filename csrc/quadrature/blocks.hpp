// A rank's blocks of points, and the loops over them.
#pragma once

#include "quadrature/functions.hpp"
#include "quadrature/partition.hpp"

namespace pyqc::quadrature {

struct Block {
    int owner;
    Points points;
    Selection selection;
    std::unique_ptr<Row[]> kept;  // the functions' values, if there is room
};

// A thread's work space.
struct Scratch {
    Rows values, first, second, third;
    std::vector<double> matrix;
};

// At least `count` rows of work space.
inline Row* rows(Rows& space, size_t count) {
    if (space.size() < count) space.resize(count);
    return space.data();
}

inline const Row* as_rows(const double* field) { return reinterpret_cast<const Row*>(field); }
inline Row* as_rows(double* field) { return reinterpret_cast<Row*>(field); }

inline std::vector<Vector> centres_of(const std::vector<Site>& sites) {
    std::vector<Vector> centres;
    for (const Site& site : sites) centres.push_back(site.centre);
    return centres;
}

struct Grid::State {
    std::vector<Vector> centres;
    std::vector<Atom> atoms;
    Partition partition;
    int functions;
    std::vector<Block> blocks;

    State(const std::vector<Site>& sites, std::vector<Atom> atom_list, Share share, double memory)
        : centres(centres_of(sites)), atoms(std::move(atom_list)), partition(centres),
          functions(Selection(atoms, [](int) { return 0.0; }).total) {
        const auto tasks = tasks_by_cost(sites);
        std::vector<std::unique_ptr<Block>> made(tasks.size());
        run_tasks(tasks.size(), share, [&](long task, int) {
            const auto [cost, owner, index] = tasks[task];
            Points points(sites[owner].samples, index, centres[owner]);
            Selection selection(atoms, centres, points);
            if (!selection.count) return;
            const Row part = partition.share(points, owner);
            if (std::ranges::max(part) < negligible_share) return;
            FOR_POINTS(p) points.weight[p] *= part[p];
            made[task].reset(new Block{owner, points, std::move(selection), nullptr});
        });
        blocks.reserve(tasks.size() / share.size + 1);
        for (auto& block : made)
            if (block) blocks.push_back(std::move(*block));
        for (Block& block : blocks)
            if ((memory -= block.selection.count * sizeof(Row)) >= 0) block.kept.reset(new Row[block.selection.count]);
        run_tasks(blocks.size(), {}, [&](long b, int) {
            if (blocks[b].kept) evaluate(blocks[b], blocks[b].kept.get());
        });
    }

    AtomView view(const Block& block, const Reach& reach) const {
        return {block.points, centres[reach.atom], atoms[reach.atom], reach};
    }

    const Row* values(const Block& block, Scratch& scratch) const {
        if (block.kept) return block.kept.get();
        evaluate(block, rows(scratch.values, block.selection.count));
        return scratch.values.data();
    }

    // Calls body(block, its number, scratch, sum), where each thread has a sum of its own of `size` numbers,
    // and adds those to `total`.
    template <class Body>
    void sum(size_t size, double* total, Body body) const {
        std::vector<Scratch> scratch(omp_get_max_threads());
        std::vector<std::vector<double>> parts(scratch.size());
        run_tasks(blocks.size(), {}, [&](long b, int thread) {
            if (thread > 0) parts[thread].resize(size);
            body(blocks[b], b, scratch[thread], thread > 0 ? parts[thread].data() : total);
        });
        for (const auto& part : parts)
            for (size_t i = 0; i < part.size(); ++i) total[i] += part[i];
    }

  private:
    static constexpr double negligible_share = 1e-10;

    void evaluate(const Block& block, Row* out) const {
        for (const Reach& reach : block.selection.reaches) view(block, reach).functions(atoms[reach.atom].radial, out);
    }

    // (-cost, site, block) in rising order. The cost is the number of functions at one of the block's points.
    std::vector<std::array<int, 3>> tasks_by_cost(const std::vector<Site>& sites) const {
        std::vector<std::array<int, 3>> tasks;
        for (int owner = 0; owner < int(sites.size()); ++owner)
            for (size_t start = 0; start < sites[owner].samples.size(); start += block_size) {
                const Selection near(atoms, [&](int atom) {
                    Vector d = sites[owner].samples[start].position;
                    for (int k = 0; k < 3; ++k) d[k] += centres[owner][k] - centres[atom][k];
                    return std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
                });
                tasks.push_back({-near.count, owner, int(start / block_size)});
            }
        std::sort(tasks.begin(), tasks.end());
        return tasks;
    }
};

}  // namespace pyqc::quadrature
