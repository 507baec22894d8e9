"""Users' meshes and each kind of boundary, against closed forms."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq
from support import CLAY, LOAM, SAND, expected, flat, orders

import pyhydro as ph

GARDNER = ph.Gardner(theta_r=0.15, theta_s=0.45, alpha=0.05, ks=1e-3)


def tracy(x, depth, time, size=50, dry=-60):
    """Tracy (2006, Water Resour. Res. 42, W08503): a square, dry on three sides."""
    alpha, z = GARDNER.alpha, size - depth
    c = alpha * (GARDNER.theta_s - GARDNER.theta_r) / GARDNER.ks
    beta = np.hypot(alpha / 2, np.pi / size)
    k = np.arange(1, 200)[:, None]
    wave = k * np.pi / size
    decay = (beta**2 + wave**2) / c
    series = ((-1.0) ** k * wave / decay * np.sin(wave * z) * np.exp(-decay * time)).sum(axis=0)
    shape = np.sinh(beta * z) / np.sinh(beta * size) + 2 / (size * c) * series
    floor = np.exp(alpha * dry)
    rise = (1 - floor) * np.sin(np.pi * x / size) * np.exp(alpha * depth / 2) * shape
    return np.log(floor + rise) / alpha


def test_tracy_solution_at_second_order():
    errors = []
    for cells in (10, 20, 40):
        mesh = ph.Mesh.rectangle(np.linspace(0, 50, cells + 1), np.linspace(0, 50, cells + 1))
        sides = {name: {"head": -60} for name in ("left", "right", "bottom")}
        top = {"top": {"head": lambda x, _: tracy(x, 0 * x, np.inf)}}
        domain = ph.Domain(mesh, initial_head=-60, stages=[(2000, top | sides)])
        (field,) = ph.simulate(
            domain, GARDNER, fields=[2000], step_density=cells / 20, error_control=False
        ).fields
        exact = GARDNER.theta(tracy(field.x, field.depth, 2000))
        errors.append(np.sqrt(np.mean((field.theta - exact) ** 2)))
    assert np.all(np.abs(orders(errors) - 2) < 0.2)
    assert errors[-1] < 3e-5


def skewed(geometry, seed=0):
    """A 40 by 60 cm block whose inner nodes are shaken and whose numbering is shuffled."""
    rng = np.random.default_rng(seed)
    grid = ph.Mesh.rectangle(np.linspace(0, 40, 9), np.linspace(0, 60, 13), geometry=geometry)
    inner = (grid.x % 40 > 0) & (grid.depth % 30 > 0)
    points = np.column_stack([grid.x, grid.depth])
    points += inner[:, None] * rng.uniform(-1, 1, points.shape)
    new = rng.permutation(len(points))
    boundaries = {name: new[facets] for name, facets in grid.boundaries.items()}
    return ph.Mesh(
        points[new.argsort()], new[grid.elements], geometry=geometry, boundaries=boundaries
    )


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric"])
@pytest.mark.parametrize("lower", [LOAM, CLAY])
def test_a_hydrostatic_state_stays_still(geometry, lower):
    domain = ph.Domain(
        skewed(geometry),
        initial_head=lambda _, depth: depth - 42,
        stages=[(1e6, {}), (2e6, {"bottom": {"head": 18}})],
    )
    layers = [ph.Layer(dataclasses.replace(SAND, anisotropy=2), 30), ph.Layer(lower)]
    run = ph.simulate(domain, layers, ph.Volume([2e6], boundary="bottom"), fields=[1e6, 2e6])
    for field in run.fields:
        np.testing.assert_allclose(field.head, field.depth - 42, atol=1e-7)
    assert abs(run.values[0][0]) < 1e-6


def test_a_hydrostatic_state_stays_still_on_the_mapped_mesh():
    profile = {"initial_head": [-40, 1e5 - 40], "initial_depth": [0, 1e5]}
    disc = ph.Disc(radius=10, stages=[(1e4, "off"), (2e4, -40)], **profile)
    run = ph.simulate(disc, SAND, [ph.Volume([2e4]), ph.Head([2e4], r=12, depth=25)])
    np.testing.assert_allclose(flat(run), [0, -15], atol=1e-6)


def test_ponded_column_against_the_reference():
    time, depth, rate = expected("column-loam")
    mesh = ph.Mesh.line(150 * np.linspace(0, 1, 401) ** 1.6)
    stage = {"top": {"head": 2}, "bottom": "free-drainage"}
    column = ph.Domain(mesh, initial_head=-500, stages=[(21600, stage)])
    run = ph.simulate(
        column, LOAM, [ph.Volume(time, boundary="top"), ph.Rate(time, boundary="top")]
    )
    np.testing.assert_allclose(run.values[0], depth, rtol=0.002)
    np.testing.assert_allclose(run.values[1], rate, rtol=0.01)


@pytest.mark.parametrize(
    "mesh", [ph.Mesh.line(range(0, 61, 2)), skewed("planar"), skewed("axisymmetric")]
)
def test_steady_rain_drains_under_a_unit_gradient(mesh):
    rain = {"top": {"flux": 1e-4}, "bottom": "free-drainage"}
    domain = ph.Domain(mesh, initial_head=-200, stages=[(3e6, rain)])
    observations = [
        ph.Infiltration([1e3, 3e6], boundary="top"),
        ph.Rate([3e6], boundary="top"),
        ph.Rate([3e6], boundary="bottom"),
    ]
    run = ph.simulate(domain, LOAM, observations, fields=[3e6])
    np.testing.assert_allclose(run.values[0], [0.1, 300])
    np.testing.assert_allclose(run.values[1], -run.values[2], rtol=1e-5)
    np.testing.assert_allclose(LOAM.conductivity(run.fields[0].head), 1e-4, rtol=1e-4)


def test_saturated_layers_conduct_in_series():
    stage = {"top": {"head": 30}, "bottom": {"head": 5}}
    domain = ph.Domain(ph.Mesh.line(range(0, 61, 5)), initial_head=10, stages=[(100, stage)])
    run = ph.simulate(domain, [ph.Layer(SAND, 20), ph.Layer(CLAY)], ph.Rate([100], boundary="top"))
    assert run.values[0][0] == pytest.approx(85 / (20 / SAND.ks + 40 / CLAY.ks), rel=1e-9)


def test_anisotropy_scales_horizontal_flow():
    sides = {"left": {"head": lambda _, z: z + 20}, "right": {"head": lambda _, z: z + 10}}
    domain = ph.Domain(skewed("planar"), initial_head=50, stages=[(10, sides)])
    run = ph.simulate(
        domain, dataclasses.replace(LOAM, anisotropy=3), ph.Rate([10], boundary="left")
    )
    assert run.values[0][0] == pytest.approx(3 * LOAM.ks * 60 * 10 / 40, rel=1e-9)


def test_a_seepage_face_opens_only_at_saturation_and_closes_again():
    """A lysimeter: it must fill to the steady profile before it drips."""
    stages = [
        (4e5, {"top": {"flux": 1e-4}, "bottom": "seepage"}),
        (5e5, {"top": {"flux": -3e-6}, "bottom": "seepage"}),
    ]
    domain = ph.Domain(ph.Mesh.line(np.linspace(0, 40, 81)), initial_head=-100, stages=stages)
    observations = [ph.Rate([2e4, 4e5, 5e5], boundary="bottom"), ph.Head([4e5], depth=0)]
    run = ph.simulate(domain, GARDNER, observations)
    np.testing.assert_allclose(run.values[0], [0, -1e-4, 0], atol=1e-9)
    assert run.values[1][0] == pytest.approx(np.log(0.1 + 0.9 * np.exp(-2)) / 0.05, rel=1e-4)


@pytest.mark.parametrize("outlet", ["seepage", "free-drainage"])
def test_steps_shorten_for_a_breakthrough(outlet):
    stage = {"top": {"head": 2}, "bottom": outlet}
    column = ph.Domain(ph.Mesh.line(range(101)), initial_head=-100, stages=[(14400, stage)])
    time = np.linspace(100, 14400, 300)
    outflow = [ph.Volume(time, boundary="bottom"), ph.Rate(time, boundary="bottom")]
    run, exact = (ph.simulate(column, SAND, outflow, step_density=d) for d in (1, 30))
    np.testing.assert_allclose(run.values[0], exact.values[0], atol=0.002 * -exact.values[0][-1])
    assert 1.03 * exact.values[1].min() < run.values[1].min() < run.values[1].max() < 0.01 * SAND.ks
    np.testing.assert_allclose(run.rerun(SAND).values[0], run.values[0], atol=1e-3)


@pytest.mark.parametrize("soil", [SAND, dataclasses.replace(SAND, alpha=0.5, n=4, ks=0.1)])
def test_a_saturated_column_drains_freely(soil):
    domain = ph.Domain(
        ph.Mesh.line(range(51)), initial_head=0, stages=[(3600, {"bottom": "free-drainage"})]
    )
    run = ph.simulate(domain, soil, ph.Volume([3600], boundary="bottom"), fields=[3600])
    (field,) = run.fields
    assert -run.values[0][0] == pytest.approx(np.trapezoid(SAND.theta_s - field.theta, field.depth))
    assert 0 < -run.values[0][0] < soil.ks * 3600


@pytest.mark.parametrize("spacing", [1, 20])
def test_rain_on_a_closed_column_raises_the_water_table(spacing):
    depth = np.arange(0, 201, spacing)
    stages = [(1e4, {"top": {"flux": 1e-3}}), (1e9, {})]
    domain = ph.Domain(ph.Mesh.line(depth), initial_head=depth - 190, stages=stages)
    run = ph.simulate(domain, SAND, ph.Head([1e9], depth=200))

    def stored(table):
        return np.trapezoid(SAND.theta(depth - table), depth)

    table = brentq(lambda z: stored(z) - stored(190) - 10, 0, 190)
    assert run.values[0][0] == pytest.approx(200 - table, abs=0.2)


@pytest.mark.parametrize("solver", ["bicgstab", "cg"])
def test_krylov_solves_agree_with_banded(solver):
    stages = [(900, {"top": {"head": lambda x, _: -5 - 3 * x}, "bottom": "free-drainage"})]
    domain = ph.Domain(skewed("axisymmetric"), initial_head=-150, stages=stages)
    soil = [ph.Layer(LOAM, 30), ph.Layer(SAND)]
    observations = [ph.Volume([300, 900], boundary="top"), ph.Theta([900], r=5, depth=6)]
    banded, other = (
        ph.simulate(domain, soil, observations, jacobian=["layer1.n"], linear_solver=name)
        for name in ("banded", solver)
    )
    assert other.work.linear_solver == solver
    assert other.mass_balance_error < 1e-6
    np.testing.assert_allclose(flat(other), flat(banded), rtol=1e-6)
    np.testing.assert_allclose(other.jacobian, banded.jacobian, rtol=1e-5)


def test_shuffled_nodes_are_renumbered_and_wide_meshes_go_to_krylov():
    stages = [(1, {"top": {"flux": 1e-5}})]

    def solver_for(mesh):
        domain = ph.Domain(mesh, initial_head=-100, stages=stages)
        return ph.simulate(domain, LOAM, step_density=0.05).work.linear_solver

    grid = ph.Mesh.rectangle(range(30), range(200))
    new = np.random.default_rng(1).permutation(grid.x.size)
    points = np.column_stack([grid.x, grid.depth])[new.argsort()]
    top = {"top": new[grid.boundaries["top"]]}
    assert (
        solver_for(ph.Mesh(points, new[grid.elements], geometry="planar", boundaries=top))
        == "banded"
    )
    assert solver_for(ph.Mesh.rectangle(range(200), range(200))) == "bicgstab"


def test_a_wide_saturated_mesh_is_solved_whatever_the_iterative_solver_makes_of_it():
    """Darcy's law gives the flow. For its derivative, the band solver must step in."""
    mesh = ph.Mesh.rectangle(np.geomspace(1, 101, 70), np.linspace(0, 100, 70))
    stages = [(10, {"left": {"head": 10 + mesh.depth}, "right": "initial-head"})]
    domain = ph.Domain(mesh, initial_head=mesh.depth, stages=stages)
    planned = ph.Volume([10], boundary="left")
    run = ph.simulate(domain, LOAM, planned, jacobian=["ks"], error_control=False, step_density=0.1)
    assert run.work.linear_solver == "bicgstab"
    assert (flat(run)[0] / LOAM.ks, run.jacobian[0, 0]) == pytest.approx((100, 100), rel=1e-6)


def test_halving_a_mesh_converges_and_keeps_its_boundaries():
    stages = [(3000, {"top": {"flux": lambda x, _: 1e-5 * (40 - x)}})]
    domain = ph.Domain(
        ph.Mesh.rectangle(range(0, 41, 10), range(0, 41, 10)), initial_head=-50, stages=stages
    )
    observations = [ph.Volume([3000], boundary="top"), ph.Theta([3000], x=10, depth=10)]
    runs = np.array(
        [flat(ph.simulate(domain, GARDNER, observations, mesh_density=d)) for d in (1, 2, 4, 8)]
    )
    np.testing.assert_allclose(runs[:, 0], 24)
    assert orders(np.abs(np.diff(runs[:, 1])))[-1] > 1.7


def test_experiments_and_soils_can_be_pickled():
    domain = ph.Domain(skewed("planar"), initial_head=-80, stages=[(60, {"top": {"head": -5}})])
    arguments = (domain, LOAM, ph.Volume([60], boundary="top"))
    assert (
        ph.simulate(*arguments).values == ph.simulate(*pickle.loads(pickle.dumps(arguments))).values
    )


SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("points", "elements", "boundaries", "message"),
    [
        (SQUARE, [[0, 1, 2], [0, 2, 7]], {}, "element 1 names node 7"),
        (SQUARE, [[0, 1, 2], [0, 2, -1]], {}, "element 1 names node -1"),
        (SQUARE, [[0, 1, 2], [0, 2, 2]], {}, "element 1 is flat"),
        ([*SQUARE[:3], [2, 0.5]], [[0, 1, 2], [0, 2, 3]], {}, "inverted"),
        (SQUARE, [[0, 1, 2]], {}, "node 3 belongs to no element"),
        (SQUARE, [[0, 1, 2], [0, 2, 3]], {"cut": [[0, 2]]}, "boundaries.cut.*not on the mesh's"),
        ([*SQUARE[:3], [np.nan, 1]], [[0, 1, 2], [0, 2, 3]], {}, "node 3.*not finite"),
        (SQUARE, [[0, 1, 2.5]], {}, "whole numbers"),
        (SQUARE, [0, 1, 2], {}, "rows of 3"),
    ],
)
def test_a_broken_mesh_is_refused(points, elements, boundaries, message):
    with pytest.raises(ph.InputError, match=message):
        ph.Mesh(points, elements, geometry="planar", boundaries=boundaries)


def test_sizes_past_the_limit_are_refused_before_any_work():
    with pytest.raises(ph.InputError, match="limit of 2,000,000"):
        ph.Mesh.rectangle(range(10**5), range(10**5))
    disc = ph.Disc(radius=10, initial_head=-500, stages=[(600, -3)])
    for mesh in ("mapped", "triangles"):
        with pytest.raises(ph.InputError, match="limit of 2,000,000"):
            ph.simulate(disc, LOAM, mesh=mesh, mesh_density=1000)


def test_a_layer_thinner_than_the_elements_is_refused():
    domain = ph.Domain(skewed("planar"), initial_head=-80, stages=[(60, {})])
    with pytest.raises(ph.InputError, match=r"soil\[0\]: no element"):
        ph.simulate(domain, [ph.Layer(CLAY, 0.5), ph.Layer(SAND)])


def test_a_probe_outside_is_refused():
    domain = ph.Domain(skewed("planar"), initial_head=-80, stages=[(60, {})])
    with pytest.raises(ph.InputError, match=r"observations\[0\].at.*outside the mesh"):
        ph.simulate(domain, LOAM, ph.Head([60], x=41, depth=5))
    disc = ph.Disc(radius=10, initial_head=-500, stages=[(600, -3)])
    with pytest.raises(ph.InputError, match="depth positive downward"):
        ph.simulate(disc, LOAM, ph.Head([60], r=1, depth=-5))


@pytest.mark.parametrize("mesh_density", [1, 2])
def test_deep_drainage_is_the_same_on_a_halved_mesh(mesh_density):
    bottom = {"deep_drainage": 1e-6, "decay": 0.01, "level": 10}
    start = {"initial_head": -50, "stages": [(3600, {"bottom": bottom})]}
    drained = ph.Infiltration([3600], boundary="bottom")
    run = ph.simulate(
        ph.Domain(ph.Mesh.line(range(11)), **start), LOAM, drained, mesh_density=mesh_density
    )
    core = ph.simulate(ph.Core(length=10, **start), LOAM, drained)
    assert flat(run) == pytest.approx(flat(core), rel=0.002)
    assert flat(run) != 0
