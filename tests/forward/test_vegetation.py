"""Vegetation and roots under weather, and the evapotranspiration of a reference grass."""

from dataclasses import replace

import numpy as np
import pytest

import pyhydro as ph

DAY, DAYS = 86400.0, 40
TIME = DAY * np.arange(1, DAYS + 1)
RAIN = np.where(np.arange(DAYS) % 9 == 4, 1.5, 0.0) / DAY
WEATHER = {"time": TIME, "rain": RAIN, "evaporation": 0.5 / DAY}
LOAM = ph.typical_soil("loam")
CROP = ph.Vegetation(time=[0, 30 * DAY], leaf_area=[0.5, 4], rooting=[0.3, 1], interception=0.025)
ROOTS = ph.Roots(depth=60, compensation=0.6)


def column(vegetation=CROP, roots=ROOTS, head=-200):
    stages = [(TIME[-1], WEATHER)]
    return ph.Column(
        depth=100, initial_head=head, stages=stages, roots=roots, vegetation=vegetation
    )


@pytest.mark.parametrize("daily_cycle", [False, True])
def test_the_balance_closes_with_every_process(daily_cycle):
    own = ph.simulate(column(replace(CROP, daily_cycle=daily_cycle)), LOAM).balance
    gone = own.interception + own.runoff + own.evaporation + own.transpiration + own.drainage
    assert np.abs(own.rain - gone - own.storage).max() < 1e-6 * own.rain[-1]
    assert own.rain[-1] == pytest.approx(RAIN.sum() * DAY)


def test_the_canopy_keeps_what_bradens_formula_says():
    canopy = ph.Vegetation(leaf_area=3, interception=0.025)
    room, cover = 0.025 * 3, 1 - np.exp(-0.463 * 3)
    kept = room * (1 - 1 / (1 + cover * 1.5 / room)) * np.count_nonzero(RAIN)
    assert ph.simulate(column(canopy), LOAM).balance.interception[-1] == pytest.approx(kept)


def test_roots_that_compensate_take_more_from_a_drying_soil():
    more, less = (
        ph.simulate(column(roots=replace(ROOTS, compensation=own)), LOAM).balance.transpiration[-1]
        for own in (0.2, 1.0)
    )
    assert more > 1.05 * less


@pytest.mark.parametrize(
    ("name", "value", "changed"),
    [
        ("roots.depth", 60, lambda v: column(roots=replace(ROOTS, depth=v))),
        ("roots.compensation", 0.6, lambda v: column(roots=replace(ROOTS, compensation=v))),
        ("vegetation.crop_factor", 1, lambda v: column(replace(CROP, crop_factor=v))),
        ("vegetation.interception", 0.025, lambda v: column(replace(CROP, interception=v))),
        ("vegetation.leaf_area.2", 4, lambda v: column(replace(CROP, leaf_area=[0.5, v]))),
        ("initial.head", -200, lambda v: column(head=v)),
    ],
)
def test_derivatives_by_the_site_are_those_of_differences(name, value, changed):
    probe, plain = ph.Theta(TIME, depth=25), {"error_control": False, "step_density": 8}
    slopes = ph.simulate(column(), LOAM, probe, jacobian=[name], **plain).jacobian[:, 0]
    above, below = (
        ph.simulate(changed(value * factor), LOAM, probe, jacobian=["n"], **plain).values[0]
        for factor in (1.01, 0.99)
    )
    differences = (above - below) / (0.02 * value)
    assert np.linalg.norm(slopes - differences) < 0.03 * np.linalg.norm(differences)


def test_hosts_give_their_weather_to_the_vegetation():
    plain = column(roots=ph.Roots(depth=60))
    whole = ph.simulate(plain, LOAM).balance
    # A stepper's plants are those of the moment at which it gets the weather, half a day earlier.
    later = replace(CROP, time=[0.5 * DAY, 30.5 * DAY])
    lagging = ph.simulate(column(later, ph.Roots(depth=60)), LOAM).balance
    stepper, many = ph.Stepper(plain, LOAM), ph.Columns(plain, [LOAM, LOAM])
    for time, rain in zip(TIME, RAIN, strict=True):
        today = {"rain": rain, "evaporation": 0.5 / DAY}
        stepper.set_boundary("top", today)
        stepper.advance(time)
        lanes = many.advance(time, today)
    for own, expected in ((stepper.balance, lagging), (lanes, whole)):
        assert own.transpiration == pytest.approx(expected.transpiration[-1], rel=0.01)
        assert own.interception == pytest.approx(expected.interception[-1], rel=1e-3)


def test_the_basic_model_interface_gives_its_weather_to_the_vegetation(tmp_path):
    (path := tmp_path / "crop.toml").write_text(
        'format = 1\nunits = { length = "cm", time = "d" }\nsoil = { texture = "loam" }\n'
        '[experiment]\nkind = "column"\ndepth = 100\ninitial = { head = -100 }\n'
        "roots = { depth = 60 }\nvegetation = { cover = 1, crop_factor = 0.5 }\n"
        'stages = [{ until = 2, weather = { rain = 0 } }]\nbottom = "no-flow"\n'
    )
    model = ph.SoilBmi(time_step=DAY)
    model.initialize(str(path))
    model.set_value("soil_surface_water__potential_evaporation_volume_flux", np.array([0.2 / DAY]))
    model.update()
    (name,) = (n for n in model.get_output_var_names() if "integral_of_transpiration" in n)
    assert model.get_value(name, np.empty(1)) == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"cover": 70}, "cover"),
        ({"cover": 0.7, "leaf_area": 3}, "leaf_area"),
        ({"cover": [0.1, 0.7]}, "cover"),
        ({"interception": 0.02}, "interception"),
        ({"cover": 0.5, "time": [0, DAY]}, "time"),
        ({"crop_factor": -1}, "crop_factor"),
    ],
)
def test_impossible_vegetation_is_refused_by_its_key(keys, named):
    with pytest.raises(ph.InputError, match=f"^{named}"):
        ph.Vegetation(**keys)


@pytest.mark.parametrize(
    ("header", "row", "month", "place", "expected"),
    [
        # The worked examples 18 and 20 of FAO-56 (Allen, Pereira, Raes and Smith, 1998), in mm.
        (
            "Tmax,Tmin,RHmax,RHmin,Wind (km/h),Sunshine (h)",
            "21.5,12.3,84,63,10,9.25",
            "07-0{}",
            {"latitude": 50.8, "altitude": 100, "wind_height": 10},
            3.88,
        ),
        (
            "Tmax,Tmin",
            "26.6,14.8",
            "07-1{}",
            {"latitude": 45.72, "altitude": 200, "method": "penman-monteith"},
            4.56,
        ),
        ("Tmax,Tmin", "26.6,14.8", "07-1{}", {"latitude": 45.72, "altitude": 200}, 5.0),
    ],
)
def test_the_reference_meets_the_examples_of_fao_56(tmp_path, header, row, month, place, expected):
    rows = [f"2021-{month.format(day)},0,{row}" for day in (5, 6, 7)]
    (path := tmp_path / "station.csv").write_text("\n".join([f"Date,Rain (mm),{header}", *rows]))
    rates = ph.read_weather(path, reference=place)["evaporation"]
    assert 10 * DAY * rates[1] == pytest.approx(expected, rel=0.02)


def test_a_factor_cannot_be_none():
    with pytest.raises(ph.InputError, match="crop_factor: expected a number"):
        ph.Vegetation(crop_factor=None)
