from itertools import islice

import numpy as np
from numpy.testing import assert_allclose

from pyqc.solvers.conjugate_gradients import conjugate_gradients


def test_n_steps_solve_n_equations():
    noise = np.random.default_rng(0).normal(size=(6, 6))
    matrix, rhs = noise @ noise.T + np.diag(np.arange(1.0, 7)), noise[0]
    iterates = list(islice(conjugate_gradients(matrix.dot, rhs, matrix.diagonal()), 6))
    for solution, residual, stiffness in iterates:
        assert_allclose(residual, rhs - matrix @ solution, atol=1e-13)
        assert stiffness > 0
    assert_allclose(iterates[-1].solution, np.linalg.solve(matrix, rhs), atol=1e-10)


def test_negative_curvature_shows_in_the_stiffness():
    assert next(conjugate_gradients(lambda x: -2 * x, np.ones(3), np.ones(3))).stiffness == -2
