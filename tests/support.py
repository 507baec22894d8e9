"""Soils, files and helpers that several test modules use."""

import dataclasses
import functools
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

import pyhydro as ph

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SAHEL = ROOT / "examples" / "sahel"
FIELD_DATA = ROOT.parent / "shared" / "field-data"

LOAM = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
SAND = ph.VanGenuchten(theta_r=0.04, theta_s=0.38, alpha=0.08, n=2.4, ks=0.004)
CLAY = ph.VanGenuchten(theta_r=0.07, theta_s=0.45, alpha=0.01, n=1.12, ks=6e-5)

# Readings that are to be fitted come from this grid, which no fit uses.
DENSE = {"mesh_density": 3, "step_density": 3}

DISC_CASES = {
    "loam": DATA / "loam.toml",
    "riverside": DATA / "riverside.toml",
    "sahel": SAHEL / "forward.toml",
}


def expected(name):
    return np.loadtxt(DATA / f"{name}.expected.csv", delimiter=",", skiprows=1, unpack=True)


def flat(run):
    return np.concatenate(run.values)


def changed(soil, name, factor):
    """The soil, or list of layers, with one parameter multiplied by `factor`."""
    if isinstance(soil, ph.Soil):
        return dataclasses.replace(soil, **{name: getattr(soil, name) * factor})
    label, field = name.split(".")
    index = int(label.removeprefix("layer")) - 1
    layer = ph.Layer(changed(soil[index].soil, field, factor), soil[index].bottom)
    return [*soil[:index], layer, *soil[index + 1 :]]


def value_of(soil, name):
    if isinstance(soil, ph.Soil):
        return getattr(soil, name)
    label, field = name.split(".")
    return getattr(soil[int(label.removeprefix("layer")) - 1].soil, field)


def orders(errors):
    """Observed orders of convergence, for errors on grids that each halve the one before."""
    return np.log2(np.divide(errors[:-1], errors[1:]))


DISC = ph.Disc(radius=10, initial_theta=0.15, stages=[(1800, -15), (3600, -6), (5400, -1)])
TIMES = np.arange(120, 5401, 120)


def volumes(soil=SAND, noise=0.0, walk=0.0, seed=0, disc=DISC, times=TIMES):
    """Simulated readings, with errors of reading and errors that accumulate."""
    random = np.random.default_rng(seed)
    errors = random.normal(0, noise, times.size) + random.normal(0, walk, times.size).cumsum()
    return _dense_volumes(soil, disc, tuple(times)) + errors


@functools.cache
def _dense_volumes(soil, disc, times):
    return ph.simulate(disc, soil, ph.Volume(times), **DENSE).values[0]


def codes(result):
    return {warning.code for warning in result.warnings}


CMAKE = shutil.which("cmake", path=sysconfig.get_path("scripts")) or shutil.which("cmake")


def run(*arguments, folder):
    # Optimising a host would only slow the tests down.
    environment = os.environ | {"CFLAGS": "-O0 -g0"}
    done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
