"""Sensitivities against central differences, and the adjoint against sensitivities."""

import dataclasses

import numpy as np
import pytest
from support import CLAY, LOAM, SAND, changed, flat, value_of

import pyhydro as ph

SIX = ["theta_r", "theta_s", "alpha", "n", "ks", "l"]
TIMES = [20, 200, 600, 650, 720, 1000, 1500]
STAGES = [(600, -9), (700, "off"), (1100, -2), (1500, 1.5)]
EVERY_QUANTITY = [
    ph.Volume(TIMES),
    ph.Infiltration(TIMES),
    ph.Rate(TIMES),
    ph.FinalTheta(),
    ph.Head([0, *TIMES], r=3, depth=1.5),
    ph.Theta([0, *TIMES], r=9, depth=1),
]
LAYERS = [ph.Layer(dataclasses.replace(LOAM, theta_r=0.02, anisotropy=2), 4), ph.Layer(SAND)]
LAYERED = [f"layer{k}.{name}" for k in (1, 2) for name in [*SIX, "anisotropy"]]


def block(initial):
    mesh = ph.Mesh.rectangle(np.linspace(0, 12, 7), np.linspace(0, 10, 11), geometry="axisymmetric")
    stages = [
        (300, {"top": {"flux": 5e-4}, "bottom": "free-drainage"}),
        (1500, {"top": {"head": 8}, "right": "seepage"}),
        (1800, {"bottom": {"head": -15}}),
    ]
    observations = [
        ph.Volume([200, 900, 1500], boundary="top"),
        ph.Rate([100, 300, 1700], boundary="bottom"),
        ph.Volume([1500], boundary="right"),
        ph.Head([0, 250, 1800], r=5, depth=4),
        ph.Theta([0, 400, 1800], r=2.5, depth=6.5),
    ]
    return ph.Domain(mesh, stages=stages, **initial), observations


def assert_matches_differences(experiment, soil, observations, names, **solver):
    run = ph.simulate(experiment, soil, observations, jacobian=names, **solver)
    bounds = np.cumsum([len(values) for values in run.values])[:-1]
    for name, column in zip(names, run.jacobian.T, strict=True):
        # A node that saturates within the step spoils the larger ones, and rounding the smaller.
        exact, errors = column * value_of(soil, name), []
        for step in (1e-6, 1e-7, 1e-8):
            up, down = (flat(run.rerun(changed(soil, name, 1 + s))) for s in (step, -step))
            errors.append(np.abs((up - down) / (2 * step) - exact))
        # Each quantity on its own, so that volumes cannot hide an error in water contents.
        sets = (np.split(array, bounds) for array in (np.min(errors, axis=0), exact, up))
        for error, part, values in zip(*sets, strict=True):
            rounding = 1e-8 * np.abs(values).max()
            assert error.max() <= 1e-5 * np.abs(part).max() + rounding, name


@pytest.mark.parametrize("initial", [{"initial_theta": 0.3}, {"initial_head": -300}])
@pytest.mark.parametrize("soil", [SAND, dataclasses.replace(LOAM, theta_r=0.03), CLAY])
def test_disc_jacobian(soil, initial):
    disc = ph.Disc(radius=8, stages=STAGES, **initial)
    assert_matches_differences(disc, soil, EVERY_QUANTITY, SIX, accuracy="draft")


def test_disc_jacobian_at_standard_accuracy_from_a_profile():
    disc = ph.Disc(radius=8, stages=STAGES, initial_theta=[0.1, 0.2], initial_depth=[0, 10])
    assert_matches_differences(disc, SAND, EVERY_QUANTITY[:4], SIX)


@pytest.mark.parametrize("initial", [{"initial_theta": 0.15}, {"initial_head": -60}])
def test_layered_jacobian_through_every_kind_of_boundary(initial):
    domain, observations = block(initial)
    assert_matches_differences(domain, LAYERS, observations, LAYERED, accuracy="draft")


def assert_adjoint_agrees(experiment, soil, observations, names, **solver):
    run = ph.simulate(experiment, soil, observations, jacobian=names, adjoint=True, **solver)
    scales = np.concatenate([np.full(v.size, 1 / np.abs(v).max()) for v in run.values])
    weights = np.random.default_rng(0).normal(size=scales.size) * scales
    gradient = run.gradient(weights)
    np.testing.assert_allclose([gradient[n] for n in names], weights @ run.jacobian, rtol=1e-8)
    return run, weights, gradient


@pytest.mark.parametrize("soil", [SAND, CLAY])
def test_disc_adjoint(soil):
    disc = ph.Disc(radius=8, stages=STAGES, initial_theta=0.3)
    _, _, gradient = assert_adjoint_agrees(disc, soil, EVERY_QUANTITY, SIX, accuracy="draft")
    assert gradient["ks_multipliers"].sum() == pytest.approx(gradient["ks"] * soil.ks, rel=1e-8)


@pytest.mark.parametrize("solver", ["banded", "bicgstab"])
@pytest.mark.parametrize("initial", [{"initial_theta": 0.15}, {"initial_head": -60}])
def test_layered_adjoint(initial, solver):
    domain, observations = block(initial)
    assert_adjoint_agrees(domain, LAYERS, observations, LAYERED, linear_solver=solver)


@pytest.mark.parametrize("density", [1, 2])
def test_gradient_by_element(density):
    domain, observations = block({"initial_head": -60})
    multipliers, direction = np.exp(np.random.default_rng(1).normal(0, 0.3, (2, 120)))
    field = ph.KsField(LAYERS, multipliers)
    run, weights, gradient = assert_adjoint_agrees(
        domain, field, observations, LAYERED[:2], mesh_density=density, accuracy="draft"
    )
    up, down = (
        weights @ flat(run.rerun(ph.KsField(LAYERS, multipliers + step * direction**3)))
        for step in (1e-7, -1e-7)
    )
    assert gradient["ks_multipliers"] @ direction**3 == pytest.approx((up - down) / 2e-7, rel=1e-5)


def test_anisotropy_cannot_be_varied_silently_on_a_mapped_mesh():
    run = ph.simulate(ph.Disc(radius=8, stages=STAGES, initial_theta=0.3), SAND, ph.Volume(TIMES))
    with pytest.raises(ph.InputError, match="triangles"):
        run.rerun(dataclasses.replace(SAND, anisotropy=2))


def test_a_rerun_takes_one_name_as_simulate_does():
    disc = ph.Disc(radius=5, initial_head=-200, stages=[(600, -3)])
    run = ph.simulate(disc, LOAM, ph.Volume([600]), jacobian="ks")
    assert run.rerun(LOAM, jacobian="ks").jacobian == pytest.approx(run.jacobian)
