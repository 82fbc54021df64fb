"""General contractions recombined, exactly, into ones of the same span and fewer primitives.

Integrals cost the fourth power of the contraction length. m contractions of the same n primitives can be
brought by Gaussian elimination to a band of at most n - m + 1 each (Davidson, Chem. Phys. Lett. 260, 514
(1996)). Only the functions change: the space that they span, and so every energy, does not.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pyqc.system.basis import Shell, primitive_overlap
from pyqc.system.fragments import connected_groups

_Row = dict[Fraction, Fraction]  # exponent -> coefficient, with no zeros

_SAFE_EIGENVALUE = 1e-2  # the overlap's smallest eigenvalue may fall to this, or to half of what it was
_MOST_CONTRACTIONS = 24  # rationals grow with each elimination


def resegment(shells: Sequence[Shell]) -> list[Shell]:
    """The shells of one atom, each in its old place."""
    holders: dict[tuple[int, bool, Fraction], int] = {}
    links = [
        (holders.setdefault((shell.l, shell.spherical, exponent), index), index)
        for index, shell in enumerate(shells)
        for exponent in shell.exponents
    ]
    result = list(shells)
    for group in connected_groups(len(shells), links):
        if 1 < len(group) <= _MOST_CONTRACTIONS:
            for index, shell in zip(group, _shorten([shells[index] for index in group]), strict=True):
                result[index] = shell
    return result


def _shorten(shells: list[Shell]) -> list[Shell]:
    l, spherical = shells[0].l, shells[0].spherical
    rows = [dict(zip(shell.exponents, shell.coefficients, strict=True)) for shell in shells]
    before = _smallest_eigenvalue(rows, l)
    if before < 1e-10:
        return shells  # dependent as given: the SCF drops such combinations and counts them
    floor = min(_SAFE_EIGENVALUE, before / 2)
    freed = _without_free_primitives(rows)
    # The whole band may be well conditioned though the way to it is not; failing that, go step by step.
    candidates = [rows, _banded(freed, l, 0.0), _banded(freed, l, floor), _banded(rows, l, floor)]
    best = min(
        (candidate for candidate in candidates if _smallest_eigenvalue(candidate, l) >= floor),
        key=lambda candidate: sum(map(len, candidate)),
    )
    return [Shell.of(l, spherical, row.items()) for row in best]


def _without_free_primitives(rows: list[_Row]) -> list[_Row]:
    free = {exponent for row in rows if len(row) == 1 for exponent in row}
    return [row if len(row) == 1 else {z: c for z, c in row.items() if z not in free} for row in rows]


def _banded(rows: list[_Row], l: int, floor: float) -> list[_Row]:
    """Row k loses its tightest primitive to each row before it, and its most diffuse to each row after."""
    rows = list(rows)
    order = list(range(len(rows)))
    for sweep, end in ((order, max), (order[::-1], min)):
        for place, pivot in enumerate(sweep):
            exponent = end(rows[pivot])
            for target in sweep[place + 1 :]:
                if exponent not in rows[target]:
                    continue
                trial = rows.copy()
                trial[target] = _eliminated(rows[target], rows[pivot], exponent)
                shorter = len(trial[target]) < len(rows[target])
                if shorter and (not floor or _smallest_eigenvalue(trial, l) >= floor):
                    rows = trial
    return rows


def _eliminated(row: _Row, pivot: _Row, exponent: Fraction) -> _Row:
    factor = row[exponent] / pivot[exponent]
    terms = {z: row.get(z, 0) - factor * pivot.get(z, 0) for z in row | pivot}
    return {z: c for z, c in terms.items() if c}


def _smallest_eigenvalue(rows: list[_Row], l: int) -> float:
    """Of the overlap of the normalised rows."""
    columns = {z: index for index, z in enumerate({z: None for row in rows for z in row})}
    coefficients = np.zeros((len(rows), len(columns)))
    for values, row in zip(coefficients, rows, strict=True):
        values[[columns[z] for z in row]] = list(row.values())
    overlap = coefficients @ primitive_overlap(np.array(list(columns), dtype=float), l) @ coefficients.T
    if overlap.diagonal().min() <= 0:
        return 0.0
    scale = overlap.diagonal() ** -0.5
    return float(np.linalg.eigvalsh(overlap * scale * scale[:, None])[0])
