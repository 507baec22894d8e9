"""What NumPy does in place of SciPy, against SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from pyhydro.inverse.objective.bounded import bounded_least_squares
from pyhydro.inverse.objective.linearization import mixture_quantile, t_quantile
from pyhydro.inverse.objective.tridiagonal import LONGEST_IN_NUMPY, cholesky_factor, solve_factor


@pytest.mark.parametrize("freedom", [0.4, 1, 1.3, 2, 2.5, 7, 56.2, 900, 1e4, 10_001, 1e9, np.inf])
def test_students_quantile(freedom):
    assert t_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-9)


def test_the_limit_of_a_mixture_leaves_its_share_above():
    weights, means, sds = np.array([0.7, 0.3]), np.array([[0.0], [1.0]]), np.array([[1.0], [2.0]])
    limit = mixture_quantile(weights, means, sds)
    assert weights @ stats.norm.cdf(limit, means, sds) == pytest.approx(0.975, abs=1e-5)


@pytest.mark.parametrize("count", [1, 2, 3, 17, 64, LONGEST_IN_NUMPY, LONGEST_IN_NUMPY + 1])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_tridiagonal_factor_solves_as_the_dense_one_does(count, transposed):
    random = np.random.default_rng(count)
    diagonal, below = 2 + random.random(count) ** 4, -(random.random(count) ** 0.1)
    dense = np.linalg.cholesky(np.diag(diagonal) + np.diag(below[:-1], -1))
    rows = random.normal(size=(count, 3))
    found = solve_factor(cholesky_factor(diagonal, below), rows, transposed)
    np.testing.assert_allclose((dense.T if transposed else dense) @ found, rows, atol=1e-12)


def test_bounded_least_squares_end_as_low_as_scipys():
    random = np.random.default_rng(0)
    for _ in range(300):
        count = random.integers(1, 10)
        mixing = random.normal(size=(count, count)) * 10 ** random.uniform(-5, 0, count)
        matrix, target = random.normal(size=(30, count)) @ mixing.T, random.normal(size=30)
        low, high = -random.random(count) * (random.random(count) < 0.7), random.random(count)
        found = bounded_least_squares(matrix, target, low, high)
        best = optimize.lsq_linear(matrix, target, (low, high), "bvls", tol=1e-14)
        assert np.all((low <= found) & (found <= high))
        assert np.sum((matrix @ found - target) ** 2) <= 2 * best.cost * (1 + 1e-10)
