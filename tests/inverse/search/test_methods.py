"""Each method of the search, on a problem that needs it."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from support import DISC, LOAM, SAND, TIMES, changed, volumes

import pyhydro as ph
from pyhydro.inverse import tuning
from pyhydro.inverse.error_model.models import least_squares_errors
from pyhydro.inverse.optimizers.base import Abandoned, CostFunction
from pyhydro.inverse.optimizers.gauss_newton import gauss_newton_step
from pyhydro.inverse.optimizers.levenberg_marquardt import Descent
from pyhydro.inverse.problem import InverseProblem
from pyhydro.inverse.search.continuation import follow_valley
from pyhydro.inverse.search.descent import Candidate, descend
from pyhydro.inverse.search.multistart import duplicate_test
from pyhydro.inverse.search.polish import polish
from pyhydro.inverse.starts.screening import named_starts, scaled_to_inflow


def search_for(start, readings, free=None, disc=DISC, **solver):
    problem = InverseProblem.of(disc, start, readings, free, solver)
    objective = problem.objective()
    return SimpleNamespace(
        forward=problem.forward,
        objective=objective,
        minimizer=problem.options.minimizer,
        start=Candidate.untried("given", least_squares_errors(objective), problem.profile),
    )


def cost_of(search):
    return CostFunction(search.objective, search.forward.solve(search.objective.space.profile)[0])


def descended(search, start=None, callback=None):
    """On the one grid that suits the start."""
    solved = (start or search.start).solved_by(search.forward)
    return descend(solved, search.minimizer, tuning.TOLERANCE, callback)


@pytest.fixture(scope="module")
def valley():
    """One tension leaves a long, curved valley. This start lies in it, far from the minimum."""
    disc = ph.Disc(radius=10, initial_head=-500, stages=[(5400, -3)])
    readings = ph.Volume(TIMES, volumes(LOAM, disc=disc))
    held = dataclasses.replace(LOAM, n=4)
    start = ph.fit(disc, held, readings, free=["alpha", "ks"]).soil
    return search_for(start, readings, disc=disc)


def test_a_gauss_newton_step_is_exact_for_a_linear_model_and_keeps_to_its_bounds():
    suctions = np.geomspace(1, 1e4, 8)
    points, start = ph.Retention(suctions, SAND.theta(-suctions)), changed(SAND, "theta_s", 1.2)
    for least, expected in ((None, SAND.theta_s), (0.42, 0.42)):
        cost = cost_of(search_for(start, points, {"theta_s": ph.Estimate(min=least)}, ph.Curves()))
        trial = cost.trial(cost.space.encode(cost.space.profile))
        step, predicted = gauss_newton_step(cost.space, trial, np.ones(1))
        assert cost.space.decode(trial.coordinates + step).value("theta_s") == pytest.approx(
            expected
        )
        assert cost.value(trial.coordinates + step) == pytest.approx(predicted, abs=1e-15)


def test_corrector_steps_gain_where_the_long_step_alone_loses(valley):
    cost = cost_of(valley)
    descent = Descent(
        cost, cost.trial(cost.space.encode(cost.space.profile)), 100, tuning.TOLERANCE
    )
    step, _ = gauss_newton_step(cost.space, descent.best, np.ones(3))
    alone, corrected = (
        cost.value(descent.best.coordinates + step),
        descent.corrected(descent.best, step),
    )
    assert corrected.value < descent.best.value < alone


def test_watchdog_steps_follow_a_curved_valley_in_fewer_iterations_than_a_trust_region(valley):
    cost = cost_of(valley)
    watchdog, plain = (
        Descent(cost, cost.trial(cost.space.encode(cost.space.profile)), 500, tuning.TOLERANCE)
        for _ in range(2)
    )
    watchdog.watchdog_steps()
    while not plain.trust_region_iterations() and plain.best.value > watchdog.best.value:
        pass
    assert watchdog.best.value < 0.1 * watchdog.history[0][0]
    assert 2 * len(watchdog.history) < len(plain.history)


def test_continuation_stays_in_the_valley_that_a_straight_line_leaves(valley):
    cost = cost_of(valley)
    trial = cost.trial(cost.space.encode(cost.space.profile))
    direction = np.linalg.svd(trial.jacobian)[2][-1]
    reached = list(follow_valley(valley.forward, valley.objective, trial.coordinates, direction))[2]
    straight = trial.coordinates + 3 * tuning.CONTINUATION_STEP * direction
    assert np.linalg.norm(reached.point - trial.coordinates) > 1
    assert cost.value(reached.point) < 0.01 * cost.value(straight)


def test_screening_ranks_the_texture_classes_by_their_fit():
    start = dataclasses.replace(ph.typical_soil("loam"), alpha=0.005, n=1.1)
    search = search_for(start, ph.Volume(TIMES, volumes(ph.typical_soil("loam"))))
    names = [name for name, _ in named_starts(search.forward, search.objective, True)]
    assert names[:2] == ["the given start", "loam"]


@pytest.mark.parametrize("factor", [0.01, 20])
def test_scaling_brings_a_start_near_the_inflow_however_far_off_ks_is(factor):
    search = search_for(LOAM, ph.Volume(TIMES, volumes(changed(LOAM, "ks", factor))))
    scaled = scaled_to_inflow(search.forward, search.objective, search.start.profile)
    assert abs(np.log(scaled.value("ks") / (factor * LOAM.ks))) < 0.35 * abs(np.log(factor))


def test_a_duplicate_start_is_abandoned():
    search = search_for(changed(SAND, "ks", 3), ph.Volume(TIMES, volumes(noise=3)))
    space, first = search.objective.space, descended(search)
    is_duplicate = duplicate_test(space, [first.minimum])
    end = space.encode(first.profile)
    assert is_duplicate(end + 0.1, np.inf)
    assert not is_duplicate(end + 5, np.inf)
    assert not is_duplicate(end, first.minimum.value / 2)
    with pytest.raises(Abandoned):
        descended(search, callback=is_duplicate)


def test_polishing_gives_the_same_minimum_from_far_and_from_near():
    readings = ph.Volume(TIMES, volumes(noise=3))
    searches = [search_for(changed(SAND, "ks", f), readings) for f in (0.01, 1)]
    far, near = (polish(own.start, own.forward, own.minimizer) for own in searches)
    assert far.profile.value("ks") == pytest.approx(near.profile.value("ks"), rel=2e-3)


def test_defect_correction_reaches_the_minimum_of_the_finer_grid():
    readings, coarse = (
        ph.Volume(TIMES, volumes(LOAM)),
        {"mesh_density": 0.4, "step_density": 0.3, "error_control": False},
    )
    search, finer = search_for(LOAM, readings, **coarse), search_for(LOAM, readings)
    rough, exact = descended(search), descended(finer)
    corrected = polish(rough, finer.forward, finer.minimizer)
    distance = search.objective.space.distance
    assert distance(corrected.profile, exact.profile) < 0.1 * distance(rough.profile, exact.profile)


def test_reweighting_finds_the_scatter_of_a_set_with_no_stated_error():
    suctions = np.geomspace(1, 1e4, 200)
    theta = SAND.theta(-suctions) + np.random.default_rng(0).normal(0, 0.003, 200)
    free = {"n": ph.Estimate(prior=2, prior_log_sd=1)}
    search = search_for(SAND, ph.Retention(suctions, theta), free, ph.Curves())
    assert search.objective.weights[0] ** -0.5 == pytest.approx(0.01)
    assert descended(search).objective.weights[0] ** -0.5 == pytest.approx(0.003, rel=0.15)


def test_readings_from_the_grid_of_the_fit_are_treated_like_any_others():
    """A grid that matters is refined, even if it would have fitted these readings exactly."""
    coarse = {"mesh_density": 0.4, "step_density": 0.3}
    values = ph.simulate(DISC, LOAM, ph.Volume(TIMES), **coarse).values[0]
    assert ph.fit(DISC, LOAM, ph.Volume(TIMES, values), **coarse).to_dict()["search"][
        "grid_refined"
    ]
