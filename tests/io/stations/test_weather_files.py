"""Tables of weather and of loggers, with dates."""

import shutil

import numpy as np
import pytest
from support import ROOT, value_of

import pyhydro as ph

DAY = 86400.0
SEASON = ROOT / "examples" / "season"


def read(tmp_path, text, **options):
    (tmp_path / "weather.csv").write_text(text.replace("|", "\n"))
    return ph.read_weather(tmp_path / "weather.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        "date,rain (mm),ET0 (mm)|2024-02-28,5,1|2024-02-29,0,2|2024-03-01,10,3",
        "Datum;Niederschlag [mm];Verdunstung [mm]|31.01.2024;5,0;1|01.02.2024;0;2|02.02.2024;10;3",
        "date,P (cm/d),PET (mm/day)|1/2/2024,0.5,1|1/3/2024,0,2|1/4/2024,1,3",
        "date,P (cm/d),PET (mm/day)|2/1/2024,0.5,1|3/1/2024,0,2|4/1/2024,1,3",
        "date,Tmax (°C),prcp_mm,evap_mm|20240101,3,5,1|20240102,4,0,2|20240103,-2,10,3",
        "year,month,day,rain (mm),E (mm)|2023,12,31,5,1|2024,1,1,0,2|2024,1,2,10,3",
        "day,rain (mm),irrigation (mm),ETo (mm)|1,5,0,1|2,0,0,2|3,4,6,3",
        "date,rain (0.1 mm),et0_mm|2024-05-01,50,1|2024-05-02,0,2|2024-05-03,100,3",
        "date,hour,rain (mm),ET (mm)|2024-05-01,9,5,1|2024-05-02,9,0,2|2024-05-03,9,10,3",
        "date,rain (mm),ET (mm)|30 Apr 2024,5,1|1 May 2024,0,2|2 May 2024,10,3",
        "date;rain (mm);ET (mm)|April 30, 2024;5;1|May 1, 2024;0;2|May 2, 2024;10;3",
        "date,rain (mm),ET (mm)|45412,5,1|45413,0,2|45414,10,3",
        "date,rain (mm),ET (mm)|45412.375,5,1|45413.375,0,2|45414.375,10,3",
        "doy,rain (mm),ET (mm)|120,5,1|121,0,2|122,10,3",
        "time (h),rain (mm),evaporation (mm/d)|0,5,1|24,0,2|48,10,3",
        "time,rain (mm),ET (mm)|2024-05-01 09:00,5,1|2024-05-02 09:00,0,2|2024-05-03 09:00,10,3",
    ],
)
def test_layouts_of_the_same_three_days(tmp_path, text):
    weather = read(tmp_path, text)
    np.testing.assert_allclose(weather["time"], DAY * np.array([1, 2, 3]))
    np.testing.assert_allclose(weather["rain"] * DAY, [0.5, 0, 1])
    np.testing.assert_allclose(weather["evaporation"] * DAY, [0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01,5,1|02,-1,2|03,0,3", "line 3: 'rain .mm.' cannot be negative"),
        ("01,5,1|02,0,2|04,0,3", "line 4: there is a gap after line 3"),
        ("01,5,1|02,,2|03,0,3", "line 3: there is a gap in 'rain"),
        ("01,5,|02,0,|03,0,", "column 'ET0 .mm.' is empty"),
        ("01,5,1|02,0,-999|03,0,3", "line 3: there is a gap in 'ET0"),
        ("01,5,1|03,0,2|02,0,3", "line 4: this time is not after that of line 3"),
        ("01,5,1|02,0,2|02,0,3", "line 4: this time is not after"),
        ("01,5,1|02,0,2|33,0,3", "line 4: '2024-05-33' is no date"),
    ],
)
def test_a_fault_names_its_line(tmp_path, rows, message):
    text = "date,rain (mm),ET0 (mm)" + f"|{rows}".replace("|", "|2024-05-")
    with pytest.raises(ph.InputError, match=message):
        read(tmp_path, text)


def test_columns_can_be_named_and_divided(tmp_path):
    text = "date,gauge (mm),Makkink (mm)|2024-05-01,5,4|2024-05-02,0,2"
    with pytest.raises(ph.InputError, match="no column is known as the rain"):
        read(tmp_path, text)
    weather = read(tmp_path, text, rain="gauge", evaporation="Makkink", cover=0.75)
    np.testing.assert_allclose(weather["transpiration"] * DAY, [0.3, 0.15])
    np.testing.assert_allclose(weather["evaporation"] * DAY, [0.1, 0.05])


LOGGER = """"TOA5","Field","CR1000","1234","CR1000.Std.32","CPU:soil.CR1","5678","Hourly"
"TIMESTAMP","RECORD","Suction_Avg","Level"
"TS","RN","kPa","m"
"","","Avg","Smp"
"2024-03-31 12:00:00",0,8.0,1.1
"2024-04-01 12:00:00",1,10.0,1.0
"2024-04-02 12:00:00",2,"NAN","NAN"
"2024-04-03 00:00:00",3,20.0,0.9
"""
PROJECT = """format = 1
units = { length = "cm", time = "d" }
soil = { texture = "loam" }
[experiment]
kind = "column"
depth = 120
initial = { head = -100 }
stages = [{ until = 5, weather = { file = "weather.csv", ponding = 1 } }]
bottom = { file = "logger.dat", water_table = "Level" }
[[observations]]
quantity = "head"
at = { depth = 10 }
file = "logger.dat"
column = "Suction_Avg"
"""


def test_a_loggers_dates_count_from_the_first_day_of_the_weather(tmp_path):
    shutil.copy(SEASON / "weather.csv", tmp_path)
    (tmp_path / "logger.dat").write_text(LOGGER)
    (tmp_path / "project.toml").write_text(PROJECT)
    project = ph.load(tmp_path / "project.toml")
    np.testing.assert_allclose(project.observations[0].time, [0.5 * DAY, 2 * DAY])
    np.testing.assert_allclose(project.observations[0].value, [-102, -204], rtol=1e-3)
    bottom = project.to_dict()["experiment"]["bottom"]
    assert bottom == {"time": [-0.5, 0.5, 2], "water_table": pytest.approx([110, 100, 90])}
    assert "1 readings of 'Suction_Avg (kPa)' are not from 2024-04-01" in project.understood[-1]
    (tmp_path / "project.toml").write_text("time_zero = 2024-04-02\n" + PROJECT)
    assert ph.load(tmp_path / "project.toml").observations[0].time.tolist() == [DAY]


def test_two_layers_are_recovered_from_a_season():
    """The example's readings were simulated on a grid three times as dense as any of the fit's."""
    result = ph.load(SEASON / "season.toml").fit()
    truth = [
        ph.Layer(ph.VanGenuchten(theta_r=0.06, theta_s=0.43, alpha=0.025, n=1.45, ks=30 / DAY), 30),
        ph.Layer(ph.VanGenuchten(theta_r=0.05, theta_s=0.39, alpha=0.05, n=1.75, ks=80 / DAY)),
    ]
    free = {name: item for name, item in result.parameters.items() if item.free}
    assert result.converged
    assert len(free) == 8
    for name, item in free.items():
        assert item.lower < value_of(truth, name) < item.upper, name
    assert result.to_dict()["balance"]["transpiration"][-1] == result.balance.transpiration[-1]
    assert "The water balance" in result.to_html()


@pytest.mark.parametrize(
    ("usual", "other", "values", "factor"),
    [
        ("vp (kPa)", "vp (hPa)", [1.2, 1.5, 1.4], 10),
        ("vp (kPa)", "vp (Pa)", [1.2, 1.5, 1.4], 1000),
        ("sunshine (h)", "sunshine (min)", [9, 2, 11], 60),
        ("sunshine (h)", "sunshine (s)", [9, 2, 11], 3600),
    ],
)
def test_the_reference_is_the_same_in_any_unit(tmp_path, usual, other, values, factor):
    def demand(header, size):
        rows = "|".join(f"2024-06-0{k},0,12,25,{size * own:g}" for k, own in enumerate(values, 1))
        text = f"date,rain (mm),tmin,tmax,{header}|{rows}"
        return read(tmp_path, text, reference={"latitude": 45})["evaporation"]

    np.testing.assert_allclose(demand(other, factor), demand(usual, 1))


def test_a_written_project_keeps_its_calendar(command, tmp_path):
    given, written = SEASON / "season.toml", tmp_path / "written.toml"
    assert command("init", given, "--out", written)[0] == 0
    assert ph.load(written).to_dict()["time_zero"] == ph.load(given).to_dict()["time_zero"]
