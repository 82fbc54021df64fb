"""What Xalpha needs to know of each element: its shells and Schwarz's alpha."""

import numpy as np

from pyqc.errors import InputError
from pyqc.system.elements import element_symbol

Shell = tuple[int, int]  # n, l
LETTERS = "spdf"
LAST_ELEMENT = 54

_FILLING_ORDER = (
    (1, 0),
    (2, 0),
    (2, 1),
    (3, 0),
    (3, 1),
    (4, 0),
    (3, 2),
    (4, 1),
    (5, 0),
    (4, 2),
    (5, 1),
    (6, 0),
)
_S_TO_D = {24: 1, 29: 1, 41: 1, 42: 1, 44: 1, 45: 1, 46: 2, 47: 1}  # electrons moved, against that order

# H to In, and Xe. Schwarz, Phys. Rev. B 5, 2466 (1972); Theor. Chim. Acta 34, 225 (1974).
# Each gives the atom's Hartree-Fock energy, but hydrogen's satisfies the virial theorem.
_SCHWARZ = """
0.97804 0.77298 0.78147 0.76823 0.76531 0.75928 0.75197 0.74447 0.73732 0.73081 0.73115 0.72913 0.72853
0.72751 0.72620 0.72475 0.72325 0.72177 0.72117 0.71984 0.71841 0.71695 0.71556 0.71352 0.71279 0.71151
0.71018 0.70896 0.70697 0.70673 0.70690 0.70684 0.70665 0.70638 0.70606 0.70574 0.70553 0.70504 0.70465
0.70424 0.70383 0.70341 0.70299 0.70253 0.70217 0.70158 0.70145 0.70114 0.70102 0.69984
"""


def require_element(number: int) -> None:
    if number > LAST_ELEMENT:
        raise InputError(
            f"Xalpha covers H to Xe, not {element_symbol(number)}: it is non-relativistic, "
            "which heavier elements do not allow."
        )


def schwarz_alpha(number: int) -> float:
    """Sn to I are interpolated between In and Xe."""
    return float(np.interp(number, [*range(1, 50), 54], [float(word) for word in _SCHWARZ.split()]))


def period(number: int) -> int:
    return 1 + sum(number > noble for noble in (2, 10, 18, 36))


def configuration(number: int, charge: int = 0) -> dict[Shell, float]:
    """The electrons of each occupied shell. A cation loses those of the highest n, then l."""
    require_element(number)
    if not -2 <= charge <= number:
        raise InputError(f"{element_symbol(number)} cannot have a charge of {charge:+d}.")
    electrons: dict[Shell, float] = {}
    left = number - min(charge, 0)
    for n, l in _FILLING_ORDER:
        electrons[n, l] = min(left, 4 * l + 2)
        left = max(left - 4 * l - 2, 0)
    if number in _S_TO_D and charge >= 0:
        electrons[period(number), 0] -= _S_TO_D[number]
        electrons[period(number) - 1, 2] += _S_TO_D[number]
    for _ in range(charge):
        electrons[max(shell for shell, count in electrons.items() if count)] -= 1
    return {shell: count for shell, count in sorted(electrons.items()) if count}


def valence_shells(number: int) -> list[Shell]:
    """ns, with np from Li on, and (n-1)d from K to Zn and from Rb to Cd."""
    n = period(number)
    if n == 1:
        return [(1, 0)]
    return [(n, 0), (n, 1)] + ([(n - 1, 2)] if 19 <= number <= 30 or 37 <= number <= 48 else [])
