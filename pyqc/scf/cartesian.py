"""The functions of a Cartesian shell."""

from math import prod


def cartesian_powers(l: int) -> list[tuple[int, ...]]:
    return [(i, j, l - i - j) for i in range(l, -1, -1) for j in range(l - i, -1, -1)]


def cartesian_norm(powers: tuple[int, ...]) -> float:
    """The norm of x^i y^j z^k, up to a factor that the whole shell shares."""
    return prod(prod(range(1, 2 * power, 2)) for power in powers) ** 0.5
