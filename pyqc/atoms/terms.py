"""LS terms, and their energies in Slater's radial integrals F^k and G^k.

The energy of a term that occurs once follows from the diagonal sum rule. With D(M_L, M_S) the summed energy
of the determinants that have those projections,

    E(L, S) = D(L, S) - D(L + 1, S) - D(L, S + 1) + D(L + 1, S + 1).
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from math import comb, factorial, isqrt, prod

from pyqc.errors import InputError
from pyqc.system.configuration import Configuration, check_is_minimum, spelled

AVERAGE = "average"
_L_LETTERS = "SPDFGHIKLMNOQRTUVWXYZ"
_MAX_DETERMINANTS = 200_000

SpinOrbital = tuple[int, int, int]  # subshell index, m, twice m_s
Determinants = dict[tuple[int, int], list[tuple[SpinOrbital, ...]]]  # by (M_L, twice M_S)
# {(a, b, c, d): {k: weight}} stands for the sum of weight R^k, between the radial densities ab and cd.
Interactions = dict[tuple[int, int, int, int], dict[int, Fraction]]


@dataclass(frozen=True)
class State:
    """The repulsion is that of the spherical density with itself, plus the `interactions`."""

    configuration: Configuration
    term: str
    interactions: Interactions

    def block(self, l: int) -> list[int]:
        """The indices of the subshells with this angular momentum."""
        return [index for index, shell in enumerate(self.configuration) if shell.l == l]

    @property
    def angular_momenta(self) -> list[int]:
        return sorted({shell.l for shell in self.configuration})

    @property
    def electrons(self) -> int:
        return sum(shell.electrons for shell in self.configuration)


def choose_state(configuration: Configuration, term: str | None, multiplicity: int | None) -> State:
    """The named term, or the average, or else the term that Hund's rules put lowest."""
    check_is_minimum(configuration)
    name = spelled(configuration)
    open_ls = [shell.l for shell in configuration if shell.is_open]
    needs_high_spin = len(set(open_ls)) < len(open_ls)
    if term is not None and term.lower() == AVERAGE:
        if multiplicity is not None:
            raise InputError("A configuration average has no multiplicity; give one or the other.")
        if needs_high_spin:
            raise InputError(f"The average of {name} is not supported: it has two open shells of one l.")
        return State(configuration, AVERAGE, _interactions(configuration, None))

    determinants = _determinants(configuration)
    counts = {key: sum(sign for sign, _ in _sum_rule(determinants, *key)) for key in determinants}
    terms = sorted(((spin, l) for (l, spin), n in counts.items() if n and min(l, spin) >= 0), reverse=True)
    names = {f"{spin + 1}{_L_LETTERS[l]}": (l, spin) for spin, l in terms if l < len(_L_LETTERS)}
    if term is not None and not re.fullmatch(r"\d+[A-Za-z]", term):
        raise InputError(f"Give the term as in 3P, or as {AVERAGE}, not {term!r}.")
    fitting = [
        key for key in names if key == (term or key).upper() and multiplicity in (None, names[key][1] + 1)
    ]
    if not fitting:
        wanted = f" {term}" * (term is not None) + f" of multiplicity {multiplicity}" * (
            multiplicity is not None
        )
        raise InputError(f"The configuration {name} has no term{wanted}; its terms are {', '.join(names)}.")
    chosen = fitting[0]
    if counts[names[chosen]] > 1:
        raise InputError(f"The term {chosen} is not supported for {name}, where it occurs more than once.")
    if needs_high_spin and names[chosen][1] < terms[0][0]:
        raise InputError(
            f"The term {chosen} of {name} is not supported: two open shells of one l need high spin."
        )
    pairs: Counter[tuple[SpinOrbital, SpinOrbital]] = Counter()
    for sign, determinant in _sum_rule(determinants, *names[chosen]):
        pairs.update(dict.fromkeys(combinations(determinant, 2), sign))
    return State(configuration, chosen, _interactions(configuration, pairs))


def _determinants(configuration: Configuration) -> Determinants:
    shells = [(index, shell) for index, shell in enumerate(configuration) if shell.is_open]
    if prod(comb(4 * shell.l + 2, shell.electrons) for _, shell in shells) > _MAX_DETERMINANTS:
        raise InputError(
            f"Only the {AVERAGE} of {spelled(configuration)} is supported: it has too many terms."
        )
    choices = [
        combinations(product([index], range(-shell.l, shell.l + 1), (1, -1)), shell.electrons)
        for index, shell in shells
    ]
    found = defaultdict(list)
    for parts in product(*choices):
        determinant = sum(parts, ())
        found[sum(m for _, m, _ in determinant), sum(spin for *_, spin in determinant)].append(determinant)
    return dict(found)


def _sum_rule(determinants: Determinants, l: int, spin: int) -> list[tuple[int, tuple[SpinOrbital, ...]]]:
    corners = ((1, l, spin), (-1, l + 1, spin), (-1, l, spin + 2), (1, l + 1, spin + 2))
    return [(sign, found) for sign, m, s in corners for found in determinants.get((m, s), [])]


def _interactions(
    shells: Configuration, pairs: Counter[tuple[SpinOrbital, SpinOrbital]] | None
) -> Interactions:
    """Open shells interact as `pairs` says, if it is given, and all else as in the configuration average."""
    weights: Interactions = defaultdict(lambda: defaultdict(Fraction))
    for (a, first), (b, second) in combinations_with_replacement(enumerate(shells), 2):
        if a == b:  # no electron repels itself
            weights[a, a, a, a][0] -= Fraction(first.electrons, 2)
        if pairs is None or not (first.is_open and second.is_open):
            share = Fraction(first.electrons * second.electrons, 2)
            if a == b:
                share = Fraction(comb(first.electrons, 2) * (2 * first.l + 1), 4 * first.l + 1)
            for k in range(a == b, first.l + second.l + 1):
                weights[a, b, a, b][k] -= share * abs(_three_j(first.l, k, second.l, 0, 0))
    for ((a, m1, spin1), (b, m2, spin2)), count in (pairs or {}).items():
        l1, l2 = shells[a].l, shells[b].l
        for k in range(l1 + l2 + 1):
            if k > 0:  # F^0 belongs to the spherical density
                weights[a, a, b, b][k] += count * _signed_root(
                    _gaunt(k, l1, m1, l1, m1) * _gaunt(k, l2, m2, l2, m2)
                )
            if spin1 == spin2:
                weights[a, b, a, b][k] -= count * abs(_gaunt(k, l1, m1, l2, m2))
    kept = {key: {k: weight for k, weight in by_k.items() if weight} for key, by_k in weights.items()}
    return {key: by_k for key, by_k in kept.items() if by_k}


def _gaunt(k: int, l1: int, m1: int, l2: int, m2: int) -> Fraction:
    """c |c| for the angular coefficient c = c^k(l1 m1, l2 m2)."""
    size = (2 * l1 + 1) * (2 * l2 + 1) * _three_j(l1, k, l2, 0, 0) * _three_j(l1, k, l2, -m1, m1 - m2)
    return -size if m1 % 2 else size


@cache
def _three_j(j1: int, j2: int, j3: int, m1: int, m2: int) -> Fraction:
    """w |w| for Wigner's symbol w, with m3 = -m1 - m2, by Racah's sum."""
    m3 = -m1 - m2
    sides = (j1 + j2 - j3, j1 - j2 + j3, j2 + j3 - j1, j1 + m1, j1 - m1, j2 + m2, j2 - m2, j3 + m3, j3 - m3)
    if min(sides) < 0:
        return Fraction(0)
    total = Fraction(0)
    for t in range(j1 + j2 + 1):
        parts = (t, j3 - j2 + t + m1, j3 - j1 + t - m2, j1 + j2 - j3 - t, j1 - t - m1, j2 - t + m2)
        if min(parts) >= 0:
            total += Fraction(-1 if (t + j1 - j2 - m3) % 2 else 1, prod(map(factorial, parts)))
    return total * abs(total) * Fraction(prod(map(factorial, sides)), factorial(j1 + j2 + j3 + 1))


def _signed_root(square: Fraction) -> Fraction:
    root = Fraction(isqrt(abs(square.numerator)), isqrt(square.denominator))
    return -root if square < 0 else root
