"""The rule of error control, on grids whose errors and costs are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import LOAM

import pyhydro as ph
from pyhydro.forward.allowances import Allowances
from pyhydro.forward.discretization import Discretization, Prediction, Work
from pyhydro.forward.error_control import ErrorControl
from pyhydro.forward.levels import observed_order
from pyhydro.forward.settings import Settings
from pyhydro.observations.readings import Inflow, head_probe
from pyhydro.soils.profile import SoilProfile

TIMES = np.arange(10.0, 1001, 10)


@dataclass
class Known(Discretization):
    shape: tuple
    values: np.ndarray

    def run(self, profile, jacobian=(), **request):
        if self.values is None:
            raise ph.SolverError("no convergence")
        columns, rows, steps = self.shape
        work = Work(100 * columns * rows, 90 * columns * rows, 20 * steps, 60 * steps, 0, "banded")
        return Prediction(self.values, np.zeros((self.values.size, 0)), work)


def controlled(values_on, readings=None, **settings):
    """The result, and the shape of its finest grid."""
    readings = readings or Inflow.planned("volume", [1.0])

    def grid_at(space, time):
        shape = space.columns, space.level, time.level
        return Known(shape, values_on(*shape))

    allowances = Allowances([readings], [readings.time], 0.002)
    run = ErrorControl(grid_at, (0.3, 0.3), allowances, Settings(**settings)).run(
        SoilProfile.of(LOAM)
    )
    return run, run.grid.fine.shape


def first_order(*errors):
    return lambda *shape: 1 + np.sum(np.divide(errors, shape), keepdims=True)


@pytest.mark.parametrize("order", [1, 1.3, 1.8, 2])
@pytest.mark.parametrize("numbers", [(1, 2, 3), (3, 4, 8)])
def test_the_order_is_observed(order, numbers):
    values = [np.array([5.0, 7 - 2 * number**-order]) for number in numbers]
    assert observed_order(numbers, values) == pytest.approx(order, abs=0.02)


@pytest.mark.parametrize("short", range(3))
def test_only_the_direction_that_is_short_is_refined(short):
    run, shape = controlled(first_order(*(0.06 * (np.arange(3) == short) + 1e-5)))
    assert shape[short] >= max(16, 2 * sorted(shape)[1])
    assert min(shape) == 2 or short == 2
    assert not run.warnings
    # Of an error that is purely of first order, a good half is stated.
    assert run.values[0] - 1 > run.errors[0] > (run.values[0] - 1) / 2


def test_the_error_of_a_direction_that_is_held_is_stated():
    run, shape = controlled(
        lambda columns, rows, _: np.array([1 + 4e-4 / columns**2 + 0.06 / rows])
    )
    without = controlled(first_order(0, 0.06, 0))[0]
    assert shape[0] == 2
    # It is 1e-4. One further level shows no order, so it is stated as if that were the first.
    first_order_error = 3 * 4e-4 * (1 / 2**2 - 1 / 3**2)
    assert run.errors[0] - without.errors[0] == pytest.approx(first_order_error, rel=0.01)


def test_directions_that_are_equally_short_are_refined_alike():
    run, shape = controlled(first_order(0.012, 0.012, 0.012))
    assert 8 <= min(shape) <= max(shape) <= 2 * min(shape)
    assert abs(run.values[0] - 1) < 0.002


def test_errors_that_cancel_only_on_usual_grids_lead_back_to_those():
    def values(columns, rows, steps):
        skew = max(1 / columns - 1 / rows, 0)
        return np.array([1 + 0.2 * rows**-1.5 - 0.3 * skew * (1 - 1 / steps / 2)])

    run, shape = controlled(values)
    assert shape[0] == shape[1]
    assert abs(run.values[0] - 1) < 0.002


def test_a_trial_that_fails_asks_for_nothing():
    run, shape = controlled(lambda *s: None if s[0] > s[1] else first_order(0, 0.06, 0)(*s))
    assert (shape[1] >= 2 * shape[0], run.warnings) == (True, [])


def test_an_error_beyond_the_budget_is_warned_of():
    run, _ = controlled(first_order(0.3, 0.3, 0.3))
    assert [warning.code for warning in run.warnings] == ["numerical-error"]


@pytest.mark.parametrize(("delay", "is_refined"), [(0.2, False), (2, True)])
def test_a_probe_is_judged_by_when_its_front_arrives(delay, is_refined):
    def heads(_, rows, __):
        return -150 + 140 * np.tanh((TIMES / 500 - 1 - delay / rows**2) / 0.05)

    run, shape = controlled(heads, head_probe(TIMES, 0, 5))
    assert (shape[1] > 6, run.warnings) == (is_refined, [])
    assert delay / shape[1] ** 2 < 0.05
    # Its value alone would have asked for more.
    assert np.abs(run.errors).max() > 2 * 0.008 * 280


def test_draft_takes_fewer_grids_than_standard_in_a_column():
    weather = {"time": 86400.0 * np.arange(1, 61), "rain": [0, 0, 3e-5] * 20, "evaporation": 3e-6}
    column = ph.Column(depth=100, initial_head=-100, stages=[(60 * 86400, weather)])
    draft, standard = (ph.simulate(column, LOAM, accuracy=own) for own in ("draft", "standard"))
    assert draft.work.nodes * draft.work.steps < standard.work.nodes * standard.work.steps / 2
    assert draft.balance.drainage[-1] == pytest.approx(standard.balance.drainage[-1], rel=0.02)
