"""Bases of single primitives, and the published integrals over such."""

import csv
from fractions import Fraction

import mpmath
import numpy as np

from pyqc.system.basis import BasisSet, Shell
from pyqc.system.molecule import Molecule


def primitive_basis(shells, spherical=False):
    """From (l, exponent, centre in bohr) for each shell. Shells on one centre must be given in a row."""
    by_centre = {}
    for l, exponent, centre in shells:
        shell = Shell(l, spherical and l > 1, (Fraction(exponent),), (Fraction(1),))
        by_centre.setdefault(tuple(map(Fraction, centre)), []).append(shell)
    centres = tuple(by_centre)
    molecule = Molecule(("He",) * len(centres), np.array(centres, dtype=float), _stated_positions=centres)
    return BasisSet(molecule, "primitives", tuple(map(tuple, by_centre.values())))


class PublishedIntegral:
    """A row of MIRP's table: (12|34) over unnormalised Cartesian primitives."""

    def __init__(self, row):
        self._value = row["value"]
        self.powers = [[int(row[f"{axis}{i}"]) for axis in "lmn"] for i in "1234"]
        self.shells = [
            (sum(powers), row[f"alpha{i}"], tuple(row[f"{axis}{i}"] for axis in "xyz"))
            for i, powers in zip("1234", self.powers, strict=True)
        ]
        centres = [centre for *_, centre in self.shells]
        self._order = sorted(range(4), key=lambda i: centres.index(centres[i]))
        self.shell_indices = [self._order.index(i) for i in range(4)]
        self.components = tuple((m + n) * (m + n + 1) // 2 + n for _, m, n in self.powers)

    @staticmethod
    def read_all(data):
        with open(data / "boys" / "eri.csv") as stream:
            return [PublishedIntegral(row) for row in csv.DictReader(stream)]

    def basis(self, change=Fraction):
        """`change` maps the text of each exponent and coordinate to its value."""
        ordered = [self.shells[i] for i in self._order]
        return primitive_basis([(l, change(z), tuple(map(change, centre))) for l, z, centre in ordered])

    def normalised_value(self):
        """Over functions of unit norm, at mpmath's precision."""
        value = mpmath.mpf(self._value)
        for powers, (_, exponent, _) in zip(self.powers, self.shells, strict=True):
            for power in powers:
                value /= mpmath.sqrt(mpmath.gamma(power + 0.5) / (2 * mpmath.mpf(exponent)) ** (power + 0.5))
        return value
