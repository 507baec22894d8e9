"""The Cholesky factor of a tridiagonal matrix, and solutions with it.

A factor has its diagonal in one row, and the entries below that in another. Long systems go to
LAPACK. All the short ones of a fit take less time in NumPy than SciPy takes to import.
"""

from __future__ import annotations

import math

import numpy as np

from pyhydro.common.checks import Floats

LONGEST_IN_NUMPY = 1000


def cholesky_factor(diagonal: Floats, below: Floats) -> Floats:
    """The last of `below` is not used."""
    if diagonal.size > LONGEST_IN_NUMPY:
        from scipy.linalg.lapack import dpbtrf

        return np.asarray(dpbtrf(np.array([diagonal, below]), lower=1)[0])
    roots, ratio = [], 0.0
    for own, other in zip(diagonal.tolist(), below.tolist(), strict=True):
        pivot = own - ratio * ratio
        roots.append(math.sqrt(pivot) if pivot > 0 else math.nan)
        ratio = other / roots[-1]
    return np.array([roots, below / roots])


def solve_factor(factor: Floats, rows: Floats, transposed: bool = False) -> Floats:
    if len(rows) > LONGEST_IN_NUMPY:
        from scipy.linalg.lapack import dtbtrs

        return np.asarray(dtbtrs(factor, rows, "L", "T" if transposed else "N")[0])
    diagonal, below = factor[0, :, None], factor[1, :-1, None]
    if transposed:
        return _accumulated((rows / diagonal)[::-1], (-below / diagonal[:-1])[::-1])[::-1]
    return _accumulated(rows / diagonal, -below / diagonal[1:])


def _accumulated(rows: Floats, shares: Floats) -> Floats:
    """Each row gains its share of the finished one before. Every pass doubles the reach."""
    reach = 1
    while reach < len(rows):
        rows[reach:] += shares * rows[:-reach]
        shares, reach = shares[reach:] * shares[:-reach], 2 * reach
    return rows
