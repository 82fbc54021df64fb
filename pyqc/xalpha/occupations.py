"""How the electrons of one spin fill its levels. Occupations run from 0 to 1."""

import numpy as np
from scipy.special import entr, expit

from pyqc.results import Array

DEGENERATE = 1e-3  # hartree: levels this close to each other count as one


def fill(levels: Array, electrons: int, smearing: float) -> Array:
    """Fermi's distribution of width `smearing`, or, if that is 0, equal shares of the highest level."""
    if electrons in (0, len(levels)):
        return np.full(len(levels), float(electrons > 0))
    if smearing:
        low, high = levels[electrons - 1] - 20 * smearing, levels[electrons] + 20 * smearing
        for _ in range(70):
            middle = (low + high) / 2
            occupations = expit((middle - levels) / smearing)
            low, high = (middle, high) if occupations.sum() < electrons else (low, middle)
        return occupations
    group = np.cumsum(np.diff(levels, prepend=levels[0]) > DEGENERATE)
    full, shared = group < group[electrons - 1], group == group[electrons - 1]
    return full + shared * (electrons - full.sum()) / shared.sum()


def entropy(occupations: Array) -> float:
    return float((entr(occupations) + entr(1 - occupations)).sum())
