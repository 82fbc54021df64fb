"""Internal coordinates and their derivatives (rows of Wilson's B matrix).

Each function takes the positions of the atoms of m coordinates, (m, atoms, 3), and gives the values, (m,),
and their derivatives, (m, atoms, 3).
"""

import numpy as np

from pyqc.results import Array


def inverse_distances(points: Array) -> tuple[Array, Array]:
    """1/r, in which a bond's energy is much nearer to a parabola than in r."""
    u, r = _direction(points[:, 0] - points[:, 1])
    return 1 / r[:, 0], np.stack([-u / r**2, u / r**2], axis=1)


def angles(points: Array) -> tuple[Array, Array]:
    """The angle at the middle atom."""
    (u, ru), (v, rv) = (_direction(points[:, end] - points[:, 1]) for end in (0, 2))
    normal, sine = _direction(np.cross(u, v))
    first, last = np.cross(u, normal) / ru, np.cross(normal, v) / rv
    return np.arctan2(sine, _dot(u, v))[:, 0], np.stack([first, -first - last, last], axis=1)


def linear_bends(points: Array, axis: int) -> tuple[Array, Array]:
    """One component of the sum of the two unit bond vectors. Unlike the angle, it is smooth at pi."""
    (u, ru), (v, rv) = (_direction(points[:, end] - points[:, 1]) for end in (0, 2))
    first, last = ((np.eye(3)[axis] - w * w[:, [axis]]) / r for w, r in ((u, ru), (v, rv)))
    return (u + v)[:, axis], np.stack([first, -first - last, last], axis=1)


def torsions(points: Array) -> tuple[Array, Array]:
    """The dihedral angle about the middle two atoms, from -pi to pi."""
    before, after = points[:, 1] - points[:, 0], points[:, 3] - points[:, 2]
    axis, length = _direction(points[:, 2] - points[:, 1])
    (m, rm), (n, rn) = _direction(np.cross(before, axis)), _direction(np.cross(axis, after))
    first, last = -m / rm, n / rn
    lever = (_dot(after, axis) * last - _dot(before, axis) * first) / length
    values = np.arctan2(_dot(np.cross(m, n), axis), _dot(m, n))
    return values[:, 0], np.stack([first, lever - first, -lever - last, last], axis=1)


def cartesians(points: Array, axis: int) -> tuple[Array, Array]:
    return points[:, 0, axis], np.broadcast_to(np.eye(3)[axis], points.shape)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=1, keepdims=True)


def _direction(vectors: Array) -> tuple[Array, Array]:
    lengths = np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)
    return vectors / lengths, lengths
