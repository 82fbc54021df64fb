"""Cartesian variable-metric steps. McIver and Komornicki, Chem. Phys. Lett. 10, 303 (1971).

The step is -alpha A g. With s the step taken, y the change in the gradient, z = s - A y and c = y.z, the
inverse Hessian A gets Murtagh and Sargent's rank-one update z z' / c. It stays positive exactly when
z.g / c < 0 for the old gradient g. When that fails, or c is nearly zero, A is reset.
"""

from collections.abc import Sequence

import numpy as np

from pyqc.geometry.surface import Point, Stepper, largest
from pyqc.results import Array
from pyqc.system.molecule import Molecule

_LONGEST_STEP, _SHORTEST_STEP = 0.3, 1e-4  # bohr, for the atom that moves most
_SUFFICIENT_DECREASE = 1e-4
_UNSTABLE = 1e-8


def variable_metric_steps(molecule: Molecule, start: Point, frozen: Sequence[int]) -> Stepper:
    """Frozen atoms have no gradient, so they never move."""
    base, metric = start, np.eye(start.positions.size)
    while True:
        gradient = base.gradient.ravel()
        step = -metric @ gradient
        step *= min(1.0, _LONGEST_STEP / largest(step))
        while True:
            point = yield base, base.positions + step.reshape(-1, 3)
            rise, slope = point.energy - base.energy, gradient @ step
            if rise <= _SUFFICIENT_DECREASE * slope or largest(step) < _SHORTEST_STEP:
                break
            step = step * np.clip(-slope / (2 * (rise - slope)), 0.1, 0.5)  # to the parabola's minimum
        metric = _updated(
            metric, (point.positions - base.positions).ravel(), point.gradient.ravel() - gradient, gradient
        )
        base = point


def _updated(metric: Array, s: Array, y: Array, gradient: Array) -> Array:
    z = s - metric @ y
    c = y @ z
    if abs(c) > _UNSTABLE * (z @ z) and z @ gradient / c < -_UNSTABLE:
        return metric + np.outer(z, z) / c
    # Murtagh and Sargent give two resets. The mild one keeps what was learnt; the other starts again.
    if s @ y > 0 and z.any():
        return metric + np.outer(z, z) / (z @ z)
    return np.eye(len(s))
