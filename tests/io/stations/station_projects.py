"""Small projects around a table, and a user who does what a message says."""

import re

import numpy as np

import pyhydro as ph

DAY = 86400.0
_COLUMN = """format = 1
units = {{ length = "cm", time = "d" }}
soil = {{ texture = "loam" }}
{top}
[experiment]
kind = "column"
depth = 200
initial = {{ head = -100 }}
"""
_ADVICE = re.compile(r'\b\w+ = (?:\{[^}]*\}|\[[^]]*\]|"[^"]*"|-?\d+(?:\.\d+)?)')


def weather_project(folder, file, *keys, top="", stage=""):
    entry = ", ".join([f"file = '{file}'", *keys])
    text = _COLUMN.format(top=top) + f"stages = [{{ {stage} weather = {{ {entry} }} }}]\n"
    (folder / "project.toml").write_text(text, encoding="utf-8")
    return ph.load(folder / "project.toml")


def sensor_project(folder, file, quantity, *keys, zero="2024-04-01", days=2000):
    text = _COLUMN.format(top=f"time_zero = {zero}") + (
        f"stages = [{{ until = {days}, head = -5 }}]\n[[observations]]\n"
        f"quantity = '{quantity}'\nat = {{ depth = 10 }}\nfile = '{file}'\n"
    )
    (folder / "project.toml").write_text(text + "\n".join(keys), encoding="utf-8")
    return ph.load(folder / "project.toml")


def advised(load, choice=0):
    """The project that `load` gives after it has been given the keys that its messages name, and
    those keys."""
    keys = []
    for _ in range(4):
        try:
            return load(*keys), keys
        except ph.InputError as error:
            offered = [key for key in _ADVICE.findall(str(error)) if "HEADER" not in key]
            assert offered, error
            keys.append(offered[choice])
    raise AssertionError(keys)


def weather_of(project):
    """The ends of the records in days, and the amounts of rain and evaporation in mm."""
    weather = project.experiment.stages[0][1]
    spans = np.diff(weather["time"], prepend=0)
    return (
        np.asarray(weather["time"]) / DAY,
        *(10 * spans * weather[name] for name in ("rain", "evaporation")),
    )


def codes(project):
    return {code for code, _ in project._as_read.notes}
