"""The choice between columns, rows and steps, on grids whose errors are known."""

from dataclasses import dataclass

import numpy as np
import pytest

import pyhydro as ph
from pyhydro.forward.directions import eased, needed_shape
from pyhydro.forward.discretization import Discretization, Prediction, Work
from pyhydro.forward.levels import Level
from pyhydro.forward.settings import Shape


@dataclass
class FirstOrder(Discretization):
    shape: Shape
    errors: tuple
    fails: bool = False

    def run(self, profile, jacobian=(), **request):
        if self.fails:
            raise ph.SolverError("no convergence")
        value = np.sum(np.divide(self.errors, self.shape), keepdims=True)
        return Prediction(value, np.zeros((1, 0)), Work(4, 1, 1, 1, 0, "banded"))


def shape_for(errors, fails=lambda shape: False):
    grid = FirstOrder(Shape(), errors)
    return needed_shape(
        lambda shape: FirstOrder(shape, errors, fails(shape)),
        Level(1, grid, grid.run(None)),
        None,
        lambda levels: abs(levels[-1].prediction.values - levels[-2].prediction.values).item(),
    )


@pytest.mark.parametrize(
    ("errors", "shape"),
    [
        ((0, 8, 0), (1, 2, 1)),
        ((1e3, 0, 0), (8, 1, 1)),
        ((0, 0, 8), (1, 1, 2)),
        ((8, 8, 8), (1, 1, 1)),
    ],
)
def test_only_what_lags_behind_is_refined(errors, shape):
    assert shape_for(errors) == shape


def test_a_trial_that_fails_asks_for_nothing():
    assert shape_for((0, 1e3, 0), lambda shape: shape.columns > 1) == (1, 8, 1)


def test_a_shape_is_eased_where_it_is_largest():
    assert eased(Shape(1, 8, 2)) == (1, 6, 2)
