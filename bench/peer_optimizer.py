"""geomeTRIC on a pyqc surface. Its default convergence criteria are the same as pyqc's."""

import tempfile

import numpy as np

from pyqc.units import ANGSTROM_PER_BOHR


def geometric_energies(surface, molecule, max_steps=300):
    """The energy of each gradient call that geomeTRIC makes, and whether it converged."""
    import geometric

    energies = []

    class Engine(geometric.engine.Engine):
        def calc_new(self, coordinates, folder):
            energy, gradient = surface(molecule.moved_to(coordinates.reshape(-1, 3)))
            energies.append(energy)
            return {"energy": energy, "gradient": np.ravel(gradient)}

    start = geometric.molecule.Molecule()
    start.elem, start.xyzs = list(molecule.symbols), [molecule.positions * ANGSTROM_PER_BOHR]
    start.build_topology()
    coordinates = geometric.internal.DelocalizedInternalCoordinates(
        start, build=True, connect=False, addcart=False
    )
    settings = geometric.params.OptParams(maxiter=max_steps)
    with tempfile.TemporaryDirectory() as folder:
        try:
            geometric.optimize.Optimize(
                molecule.positions.flatten(), start, coordinates, Engine(start), folder, settings
            )
        except geometric.errors.GeomOptNotConvergedError:
            return energies, False
    return energies, True
