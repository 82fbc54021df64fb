"""Draws the errors of the three grids and the forces in SnTe, and prints the numbers behind them.

python -m bench.xalpha_plots docs/xalpha-quadrature.png docs/xalpha-forces.png
"""

import sys
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation
from scipy.special import erf
from scipy.stats.qmc import Halton

import pyqc
from tests.xalpha.shapes import ALONG_Z, GENERAL, diatomic, scan_point

STYLES = {"fcc": "C0o-", "quasi-random": "C1s-", "product": "C2^-"}
EXPONENT = 20  # of the Gaussian in the cube from -1 to 1
LENGTH = 2.5485  # angstrom


def cube_rule(grid, cells):
    """About 4 cells^3 points and their weights. The product rule is Gauss-Legendre's."""
    count = 4 * cells**3
    if grid == "product":
        nodes, weights = np.polynomial.legendre.leggauss(round(np.cbrt(count)))
        return np.array(list(product(nodes, repeat=3))), np.prod(list(product(weights, repeat=3)), axis=1)
    if grid == "fcc":
        sites = np.array([site for site in product(range(2 * cells), repeat=3) if sum(site) % 2 == 0])
        return (sites + 0.5) / cells - 1, np.full(count, 8 / count)
    return 2 * Halton(3, scramble=False).random(count) - 1, np.full(count, 8 / count)


def cube_error(grid, cells):
    points, weights = cube_rule(grid, cells)
    centres, root = np.random.default_rng(0).uniform(-0.05, 0.05, (8, 3)), np.sqrt(EXPONENT)
    exact = (np.sqrt(np.pi) / (2 * root) * (erf(root * (1 - centres)) + erf(root * (1 + centres)))).prod(
        axis=1
    )
    sums = np.exp(-EXPONENT * ((points - centres[:, None]) ** 2).sum(axis=2)) @ weights
    return len(points), np.sqrt(np.mean((sums / exact - 1) ** 2))


def electron_count(result, grid, points, turn):
    positions, weights = pyqc.fcc_grid(
        result.molecule.moved_to(result.molecule.positions @ turn), points, grid=grid
    )
    return weights @ result.density_at(positions @ turn.T)


def draw_quadrature(path):
    figure = Figure((8.4, 3.6), layout="constrained")
    cube, molecule = figure.subplots(1, 2)
    result = pyqc.dv_xalpha(diatomic("Sn", "Te", LENGTH))
    exact = electron_count(result, "product", 800_000, np.eye(3))
    turns, counts = Rotation.random(4, rng=0).as_matrix(), [2350 * 2**k for k in range(7)]
    for grid, style in STYLES.items():
        cube.loglog(
            *np.transpose([cube_error(grid, n) for n in (3, 4, 5, 6, 7, 8, 10, 13, 17, 21)]),
            style,
            label=grid,
        )
        errors = [
            np.sqrt(np.mean([(electron_count(result, grid, n, turn) - exact) ** 2 for turn in turns]))
            for n in counts
        ]
        molecule.loglog(counts, errors, style)
        print(grid, *(f"{n}: {error:.1e}" for n, error in zip(counts, errors, strict=True)), flush=True)
    cube.set(title="A Gaussian in a cube", xlabel="points", ylabel="relative error (rms of 8 centres)")
    molecule.set(
        title="The density of SnTe", xlabel="points an atom", ylabel="electrons (rms of 4 orientations)"
    )
    cube.legend()
    save(figure, path)


def draw_forces(path):
    figure = Figure((8.4, 3.8), layout="constrained")
    along, errors = figure.subplots(1, 2)
    lengths = LENGTH * np.linspace(0.9, 1.1, 5)
    series = [
        ("fcc", GENERAL, "general", "C0", "o"),
        ("fcc", ALONG_Z, "along z", "C3", "x"),
        ("quasi-random", GENERAL, "general", "C1", "s"),
    ]
    for grid, direction, name, colour, marker in series:
        scan = [scan_point(length, direction, grid) for length in lengths]
        columns = {key: np.array([point[key] for point in scan]) for key in scan[0]}
        look = {"color": colour, "marker": marker, "fillstyle": "none", "lw": 1}
        along.plot(lengths, columns["along"], label=f"{grid}, {name}", **look)
        if direction is GENERAL:  # along z, symmetry leaves no sideways force
            errors.semilogy(lengths, columns["sideways"], label=f"sideways: {grid}, {name}", **look)
        if grid == "fcc":
            errors.semilogy(
                lengths, columns["mismatch"], ls=":", label=f"against finite differences: {name}", **look
            )
        print(grid, name, {key: f"{np.abs(column).max():.1e}" for key, column in columns.items()}, flush=True)
    along.set(title="Force on Te along the bond", xlabel="bond length (angstrom)", ylabel="hartree/bohr")
    errors.set(
        title="Errors of the force",
        xlabel="bond length (angstrom)",
        ylabel="hartree/bohr",
        ylim=(1e-13, 1e-2),
    )
    along.legend(fontsize=8)
    errors.legend(fontsize=8, loc="lower left")
    save(figure, path)


def save(figure, path):
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    draw_quadrature(sys.argv[1])
    draw_forces(sys.argv[2])
