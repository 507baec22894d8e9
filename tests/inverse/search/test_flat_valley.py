"""A double ring at one head, whose valley is flatter than the error of a rough grid."""

import dataclasses

import numpy as np
import pytest

import pyhydro as ph
from pyhydro.inverse.error_model.models import ErrorModel
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.continuation import choice_in_flat_valley
from pyhydro.inverse.search.descent import Candidate
from pyhydro.inverse.search.multistart import multistart

SOIL = ph.typical_soil("sandy loam")
START = dataclasses.replace(SOIL, alpha=0.045, n=1.6, ks=2 * SOIL.ks)
RING = ph.Ring(radius=15, outer_radius=30, insertion=5, initial_theta=0.15, stages=[(1800, 5)])
DISC = ph.Disc(radius=10, initial_theta=0.15, stages=[(600, -15), (1200, -6), (1800, -2)])
TIMES = np.arange(90.0, 1801, 90)


def exact(experiment, soil):
    run = ph.simulate(experiment, soil, ph.Volume(TIMES), mesh_density=1.3, step_density=2)
    return run.values[0]


def read(experiment, seed):
    volumes = exact(experiment, SOIL)
    noise = np.random.default_rng(seed).normal(0, 0.003 * np.ptp(volumes), TIMES.size)
    return ph.Volume(TIMES, volumes + noise)


@pytest.mark.parametrize(("experiment", "is_flat"), [(RING, True), (DISC, False)])
def test_one_head_leaves_such_a_valley_and_three_tensions_do_not(experiment, is_flat):
    problem = InverseProblem.of(experiment, START, read(experiment, 1), None, {})
    forward, objective = problem.forward, problem.objective()
    start = Candidate.untried("given", ErrorModel(objective), problem.profile)
    rough = multistart([start], forward.plain(0.5), problem.options.minimizer)
    assert (choice_in_flat_valley(forward, objective, rough.trial) is not None) == is_flat


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_fit_is_about_as_good_as_the_true_soil_and_its_intervals_hold_that(seed):
    readings = read(RING, seed)
    result = ph.fit(RING, START, readings)
    fitted, true = (np.sum((exact(RING, s) - readings.value) ** 2) for s in (result.soil, SOIL))
    assert result.converged
    assert fitted < true * (1 + 4 / TIMES.size)  # the 95% limit
    assert "not-identifiable" in [warning.code for warning in result.warnings]
    for name in ("alpha", "n", "ks"):
        found = result.parameters[name]
        assert (found.lower or 0) < getattr(SOIL, name) < (found.upper or np.inf)


def test_a_ponded_ring_gets_no_narrow_intervals_from_the_error_of_its_grid():
    """On these readings that error favours a soil of n = 1.17, by the whole 95% limit."""
    loam = ph.typical_soil("loam")
    ring = ph.Ring(radius=7.5, insertion=1, initial_theta=0.12, stages=[(1800, 0)])
    volumes = exact(ring, loam)
    volumes += np.random.default_rng(0).normal(0, 0.003, TIMES.size) * np.ptp(volumes)
    start = dataclasses.replace(loam, alpha=0.6 * loam.alpha, n=0.85 * loam.n, ks=2 * loam.ks)
    ks = ph.fit(ring, start, ph.Volume(TIMES, volumes)).parameters["ks"]
    assert ks.lower < loam.ks < ks.upper
