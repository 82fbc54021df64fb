#include "quadrature/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace pyqc::quadrature {

std::vector<Sample> fcc_ball(int count) {
    // In quarters of the cube's edge, the sites are 2 (i, j, k) + (1, 1, 1) with i + j + k even,
    // and each has the volume 16.
    constexpr double site_volume = 16;
    const int reach = std::cbrt(count * site_volume * 3 / (4 * std::numbers::pi)) / 2 + 3;
    std::vector<std::array<int, 4>> sites;  // squared length first
    for (int x = 1 - 2 * reach; x < 2 * reach; x += 2)
        for (int y = 1 - 2 * reach; y < 2 * reach; y += 2)
            for (int z = 1 - 2 * reach; z < 2 * reach; z += 2)
                if ((x + y + z - 3) % 4 == 0) sites.push_back({x * x + y * y + z * z, x, y, z});
    std::nth_element(sites.begin(), sites.begin() + count - 1, sites.end());
    // Squared lengths step by 8, so the surface lies halfway to the next shell.
    const double unit = 1 / std::sqrt(sites[count - 1][0] + 4.0);
    std::vector<Sample> samples(count);
    for (int i = 0; i < count; ++i)
        samples[i] = {{unit * sites[i][1], unit * sites[i][2], unit * sites[i][3]},
                      site_volume * unit * unit * unit};
    return samples;
}

void map_to_space(std::span<Sample> samples, double scale, double power) {
    for (auto& [position, weight] : samples) {
        const double s = std::hypot(position[0], position[1], position[2]), t = std::pow(s, power);
        const double stretch = -scale * std::log1p(-t) / s, slope = scale * power * t / (s * (1 - t));
        for (double& x : position) x *= stretch;
        weight *= stretch * stretch * slope;
    }
}

void sort_into_blocks(std::span<Sample> samples) {
    if (samples.size() <= block_size) return;
    Vector low = samples[0].position, high = low;
    for (const Sample& sample : samples)
        for (int k = 0; k < 3; ++k) {
            low[k] = std::min(low[k], sample.position[k]);
            high[k] = std::max(high[k], sample.position[k]);
        }
    int axis = 0;
    for (int k : {1, 2})
        if (high[k] - low[k] > high[axis] - low[axis]) axis = k;
    const size_t half = (samples.size() + block_size - 1) / block_size / 2 * block_size;
    std::nth_element(samples.begin(), samples.begin() + half, samples.end(),
                     [axis](const Sample& a, const Sample& b) { return a.position[axis] < b.position[axis]; });
    sort_into_blocks(samples.first(half));
    sort_into_blocks(samples.subspan(half));
}

}  // namespace pyqc::quadrature
