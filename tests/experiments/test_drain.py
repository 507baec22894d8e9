import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from support import DENSE, FIELD_DATA, LOAM, ROOT, SAND, changed, flat, value_of

import pyhydro as ph

DAY = 86400
SITE = {"spacing": 2000, "depth": 300, "drain_depth": 100, "drain_radius": 5}
# Samani and Fathi's two estimated soils.
TANK = ph.BrooksCorey(
    theta_r=0.097, theta_s=0.398, air_entry=5.13, lambda_=0.0101, ks=8.86 / DAY, anisotropy=1.14
)
PLOT = ph.BrooksCorey(
    theta_r=0.051, theta_s=0.4, air_entry=30.8, lambda_=0.044, ks=4 / DAY, anisotropy=0.875
)


def kirkham(spacing, depth, drain_depth, drain_radius, ponding):
    """Q/K for full drains under a ponded surface, by images in the surface and the tight layer.

    It takes the drain as a line, and so holds while the radius is small beside its clearances.
    """
    d, r, h = drain_depth, drain_radius, depth
    near = np.tan(np.pi * (2 * d - r) / (4 * h)) / np.tan(np.pi * r / (4 * h))
    cosh = np.cosh(np.pi * np.arange(1, 12) * spacing / (2 * h))
    top, image = np.cos(np.pi * r / (2 * h)), np.cos(np.pi * (2 * d - r) / (2 * h))
    others = np.log((cosh + top) / (cosh - top) * (cosh - image) / (cosh + image)).sum()
    return 4 * np.pi * (ponding + d - r) / (2 * np.log(near) + 2 * others)


@pytest.mark.parametrize(
    "site",
    [SITE, SITE | {"spacing": 400, "drain_radius": 2}, SITE | {"depth": 180, "drain_radius": 1}],
)
def test_ponded_flow_matches_kirkham_and_settles(site):
    level = site["drain_depth"] - site["drain_radius"]
    drain = ph.Drain(**site, initial_water_table=0, stages=[(100, {"head": 5})], drain_level=level)

    def flow(**options):
        return flat(ph.simulate(drain, LOAM, ph.Discharge([100]), **options))[0]

    flows = [flow(mesh_density=d) for d in (1, 2, 4)]
    assert flows == pytest.approx([LOAM.ks * kirkham(**site, ponding=5)] * 3, rel=0.01)
    assert np.ptp(flows) < 1e-4 * flows[2]
    errors = np.array([flow(mesh_density=d, error_control=False) for d in (1, 2, 4)]) - flows[2]
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.3)


def test_steady_recharge_matches_hooghoudt():
    """With Moody's equivalent depth. The formula ignores flow above the water table, so the soil
    has a thin capillary fringe; it is then good to about 5%."""
    soil, recharge, below = (
        ph.Gardner(theta_r=0.1, theta_s=0.3, alpha=0.5, ks=100 / DAY),
        0.7 / DAY,
        200,
    )
    drain = ph.Drain(**SITE, initial_water_table=100, recharge=recharge)
    table, discharge = flat(
        ph.simulate(drain, soil, [ph.WaterTable([200 * DAY], x=1000), ph.Discharge([200 * DAY])])
    )
    equivalent = below / (1 + below / 2000 * (8 / np.pi * np.log(below / 5) - 3.4))
    rise = brentq(lambda m: 4 * soil.ks * m * (2 * equivalent + m) / 2000**2 - recharge, 0, 100)
    assert 100 - table == pytest.approx(rise, rel=0.05)
    assert discharge == pytest.approx(recharge * 2000, rel=1e-3)


@pytest.mark.parametrize("table", [100, 130])
def test_a_water_table_at_or_below_the_drain_stays_still(table):
    time = [DAY, 100 * DAY]
    observations = [ph.Discharge(time), *(ph.WaterTable(time, x=x) for x in (0, 30, 1000, 1990))]
    discharge, *tables = ph.simulate(
        ph.Drain(**SITE, initial_water_table=table), SAND, observations
    ).values
    np.testing.assert_allclose(discharge, 0, atol=1e-12)
    np.testing.assert_allclose(tables, table, atol=1e-6)


@pytest.mark.parametrize("soil", [TANK, PLOT, SAND, ph.typical_soil("clay loam")])
def test_a_recession_is_within_a_percent_of_the_drawdown(soil):
    drain = ph.Drain(**SITE | {"depth": 180, "spacing": 1000}, initial_water_table=10)
    tables = [ph.WaterTable(np.array([0.05, 0.3, 1, 3]) * DAY, x=x) for x in (100, 500)]
    standard, fine = (ph.simulate(drain, soil, tables, accuracy=a) for a in ("standard", "fine"))
    assert standard.mass_balance_error < 1e-6
    np.testing.assert_allclose(flat(standard), flat(fine), atol=0.9)


def test_rain_that_the_soil_cannot_take_runs_off():
    drain = ph.Drain(**SITE, initial_water_table=50, recharge=10 * LOAM.ks)
    ponded = ph.Drain(**SITE, initial_water_table=50, stages=[(DAY, {"head": 0})])
    rained, flooded = (
        ph.simulate(
            d, LOAM, [ph.Discharge([DAY]), ph.WaterTable([DAY], x=900)], error_control=False
        )
        for d in (drain, ponded)
    )
    np.testing.assert_allclose(flat(rained), flat(flooded), rtol=1e-6)


@pytest.mark.parametrize("depth", [300, 105, 100])
@pytest.mark.parametrize("interface", [50, 96, 99.99, 103])
def test_a_layer_may_end_anywhere_beside_the_drain(depth, interface):
    """Two layers of one soil are that soil, on another mesh and by another linear solver."""
    drain = ph.Drain(**SITE | {"depth": depth}, initial_water_table=20)
    planned, layers = (
        ph.Discharge([DAY]),
        [ph.Layer(SAND, min(interface, depth - 1)), ph.Layer(SAND)],
    )
    one = ph.simulate(drain, SAND, planned, linear_solver="bicgstab")
    assert flat(ph.simulate(drain, layers, planned)) == pytest.approx(flat(one), rel=0.01)


def test_no_soil_gets_drier_than_at_rest_over_the_drain():
    """An obtuse cell on the wall would draw its node dry in a soil whose K falls steeply."""
    soil = ph.VanGenuchten(theta_r=0.04, theta_s=0.49, alpha=0.2, n=1.12, ks=0.002)
    drain = ph.Drain(**SITE | {"drain_radius": 10}, initial_water_table=40)
    run = ph.simulate(drain, soil, ph.Discharge([DAY]), fields=[DAY], error_control=False)
    (field,) = run.fields
    assert (field.head - field.depth).min() > -100.01


def test_a_water_table_rises_through_clay_that_has_almost_no_room():
    soil = ph.VanGenuchten(theta_r=0.047, theta_s=0.312, alpha=0.011, n=1.122, ks=5e-5)
    site = {"spacing": 5000, "depth": 186, "drain_depth": 159, "drain_radius": 3.6}
    drain = ph.Drain(**site, initial_water_table=50, recharge=6.6e-6)
    planned = ph.WaterTable([0.2 * DAY, DAY], x=2500)
    run = ph.simulate(drain, soil, planned, jacobian=["ks"], error_control=False)
    assert run.values[0][-1] == 0
    assert run.work.iterations < 20 * run.work.steps


def test_a_drain_on_the_tight_layer_drains_its_soil():
    drain = ph.Drain(**SITE | {"depth": 100, "spacing": 400}, initial_water_table=0)
    assert flat(ph.simulate(drain, SAND, ph.WaterTable([3000 * DAY], x=200))) == pytest.approx(
        100, abs=0.5
    )


def test_derivatives_of_every_quantity():
    layers = [ph.Layer(dataclasses.replace(LOAM, anisotropy=2), 40), ph.Layer(SAND)]
    names, time = (
        ["layer1.ks", "layer1.anisotropy", "layer2.alpha", "layer2.theta_s"],
        np.array([0.1, 1, 2]) * DAY,
    )
    drain = ph.Drain(
        **SITE,
        initial_water_table=20,
        stages=[(DAY, {"recharge": 0}), (2 * DAY, {"recharge": 2e-5})],
    )
    observations = [
        ph.Discharge(time),
        ph.WaterTable(time, x=700),
        ph.Head(time, x=1900, depth=150),
    ]
    run = ph.simulate(drain, layers, observations, jacobian=names, adjoint=True, accuracy="draft")
    for name, column in zip(names, run.jacobian.T, strict=True):
        up, down = (flat(run.rerun(changed(layers, name, 1 + step))) for step in (1e-6, -1e-6))
        np.testing.assert_allclose(
            column * value_of(layers, name), (up - down) / 2e-6, rtol=1e-5, atol=1e-7
        )
    gradient = run.gradient(1 / flat(run))
    np.testing.assert_allclose(
        [gradient[name] for name in names], 1 / flat(run) @ run.jacobian, rtol=1e-8
    )


@pytest.mark.parametrize("method", ["lm", "powell"])
@pytest.mark.parametrize("soil", [TANK, PLOT])
def test_recessions_give_back_what_they_determine(soil, method):
    drain = ph.Drain(spacing=300, depth=110, drain_depth=90, drain_radius=3, initial_water_table=0)
    time = np.geomspace(300, 40000, 8)
    sets = [ph.WaterTable(time, x=40), ph.WaterTable(time, x=150), ph.Discharge(time)]
    near, far, discharge = ph.simulate(drain, soil, sets, **DENSE).values
    data = [
        ph.WaterTable(time, near, x=40),
        ph.WaterTable(time, far, x=150),
        ph.Discharge(time, discharge),
    ]
    start = dataclasses.replace(soil, ks=2 * soil.ks, theta_r=0.02, theta_s=0.45)
    result = ph.fit(
        drain,
        start,
        data,
        free=["theta_r", "theta_s", "ks"],
        method=method,
        accuracy="draft",
        screen=False,
    )
    assert result.soil.ks == pytest.approx(soil.ks, rel=0.02)
    assert result.soil.theta_s - result.soil.theta_r == pytest.approx(
        soil.theta_s - soil.theta_r, rel=0.03
    )
    assert result.parameters["theta_s"].lower is None
    assert "only-difference" in [warning.code for warning in result.warnings]


@pytest.mark.skipif(not FIELD_DATA.exists(), reason="the field data are not distributed")
def test_vauclins_sand_box_with_nothing_fitted():
    hours, x, depth = np.loadtxt(
        FIELD_DATA / "sand-box" / "vauclin1979.csv", delimiter=",", skiprows=1
    ).T
    sand = ph.Haverkamp(
        theta_r=0,
        theta_s=0.3,
        h_theta=40000 ** (1 / 2.9),
        beta=2.9,
        h_k=2.99e6**0.2,
        gamma=5,
        ks=35 / 3600,
    )
    box = ph.Mesh.rectangle(np.linspace(0, 300, 61), np.linspace(0, 200, 41))
    sides = {"strip": box.boundaries["top"][:10], "ditch": box.boundaries["right"][27:]}
    mesh = ph.Mesh(
        np.column_stack([box.x, box.depth]), box.elements, geometry="planar", boundaries=sides
    )
    stage = {"strip": {"flux": 14.8 / 3600}, "ditch": {"head": lambda _, z: z - 135}}
    slab = ph.Domain(mesh, initial_head=lambda _, z: z - 135, stages=[(8 * 3600, stage)])
    run = ph.simulate(
        slab, sand, [ph.WaterTable([3600 * t], x=at) for t, at in zip(hours, x, strict=True)]
    )
    rmse = np.sqrt(np.mean((flat(run) - depth) ** 2))
    assert rmse < 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drain_depth": 320}, "drain_depth: the drain lies below the tight layer"),
        ({"drain_depth": 298}, "reaches into the tight layer"),
        ({"drain_depth": 4}, "reaches the surface"),
        ({"spacing": 12}, "spacing: the drains nearly touch"),
        ({"drain_radius": 0}, "drain_radius: must be greater"),
        ({"initial_water_table": -20}, "water_table: give its depth"),
        ({"stages": [(10, {"head": 1, "recharge": 1})]}, "a recharge or a head"),
    ],
)
def test_impossible_geometry(change, message):
    with pytest.raises(ph.InputError, match=message):
        ph.Drain(**SITE | {"initial_water_table": 20} | change)


def test_the_example_and_its_held_out_readings(command):
    status, out, _ = command(
        "fit", ROOT / "examples" / "drain" / "drain.toml", "--accuracy", "draft"
    )
    document = json.loads(Path("drain-fit/result.json").read_text())
    assert status == 0
    assert "held out" in out
    assert document["parameters"]["ks"]["value"] == pytest.approx(0.3, rel=0.1)
    assert document["series"][1]["held_out_scores"]["efficiency"] > 0.98
    assert Path("drain-fit/section.png").exists()
    assert ph.load("drain-fit/result.json").to_dict() == document["project"]
