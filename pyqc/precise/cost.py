"""The time and memory of a molecule at high precision, from a count of its arithmetic."""

from collections import Counter
from itertools import product
from math import comb

from pyqc.precise.arithmetic import Arithmetic
from pyqc.system.basis import BasisSet


def molecular_cost(basis: BasisSet, arithmetic: Arithmetic, ranks: int, threads: int) -> tuple[float, float]:
    """Seconds, and bytes on each rank."""
    limbs = -(-arithmetic.bits // 64)
    if arithmetic.kind == "flint":
        operation, boys_operations = 2e-8 + 1e-9 * limbs**1.6, 2 * arithmetic.bits
        stored, unpacked = 16 + 8 * limbs, 544
    else:
        operation, boys_operations, stored, unpacked = 4e-8, 120, 32, 32

    # For each total angular momentum: the primitive pairs, and the terms of their Hermite expansions.
    primitives: Counter[tuple[int, int]] = Counter()
    for shell in basis.shells:
        primitives[shell.l, shell.size] += len(shell.exponents)
    pairs: Counter[int] = Counter()
    terms: Counter[int] = Counter()
    for ((l1, size1), count1), ((l2, size2), count2) in product(primitives.items(), repeat=2):
        count = (count1 * count2 + 1) // 2
        pairs[l1 + l2] += count
        terms[l1 + l2] += count * size1 * size2 * (1 + comb(l1 + l2 + 3, 3) // 4)
    operations = sum(
        pairs[a] * (pairs[b] * (boys_operations + 4 * comb(a + b + 4, 4)) + 3 * comb(a + 3, 3) * terms[b]) / 2
        for a, b in product(pairs, repeat=2)
    )
    integrals, quartets = basis.size**4 / 8, len(basis.shells) ** 4 / 8
    builds = (5 + arithmetic.digits / 2) * (1 + (basis.molecule.multiplicity > 1))
    seconds = operation * (operations + 12 * builds * integrals) / (ranks * threads)
    working = unpacked * (terms.total() + 3 * pairs.total() + (2 * threads + 1) * basis.size**2)
    matrices = 20 * (150 + 8 * limbs) * basis.size**2
    return seconds, 1e8 + (stored * integrals + 48 * quartets) / ranks + working + matrices
