"""What Xalpha needs to know of each element: its shells and Schwarz's alpha."""

import numpy as np

from pyqc.errors import InputError
from pyqc.system.configuration import ground_configuration
from pyqc.system.elements import element_symbol

Shell = tuple[int, int]  # n, l
LAST_ELEMENT = 54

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
    """The electrons of each occupied shell."""
    return {(shell.n, shell.l): shell.electrons for shell in ground_configuration(number, charge)}


def valence_shells(number: int) -> list[Shell]:
    """ns, with np from Li on, and (n-1)d from K to Zn and from Rb to Cd."""
    n = period(number)
    if n == 1:
        return [(1, 0)]
    return [(n, 0), (n, 1)] + ([(n - 1, 2)] if 19 <= number <= 30 or 37 <= number <= 48 else [])
