"""The examples that are installed with the package."""

from __future__ import annotations

import shutil
from pathlib import Path

from pyhydro.common.checks import choice
from pyhydro.common.paths import installed
from pyhydro.errors import InputError
from pyhydro.io.files import replacing

# What each shows, and a command to start with, from inside its folder.
EXAMPLES = {
    "sahel": ("A DISC.IN with ten real readings", "pyhydro fit DISC.IN"),
    "sheet": (
        "A simulated field sheet, with a refill",
        "pyhydro fit run.csv --diameter 20 --initial-theta 0.12 --final-theta 0.4",
    ),
    "campaign": (
        "Six simulated mini disk runs in one table",
        'pyhydro batch runs.csv --by plot --mini-disk --initial-theta 0.1 --texture "sandy loam"',
    ),
    "core": ("Simulated laboratory points", "pyhydro curves core.csv --model all"),
    "crust": ("A disc on two layers", "pyhydro fit crust.toml"),
    "ring": ("A double ring", "pyhydro simulate ring.toml"),
    "column": ("A ponded column", "pyhydro simulate column.toml"),
    "drain": ("A water table that falls to a drain", "pyhydro fit drain.toml"),
    "season": ("Two layers under a simulated season of weather", "pyhydro fit season.toml"),
    "outflow": ("Simulated outflow from a core on a plate", "pyhydro fit multistep.toml"),
    "evaporation": ("The evaporation method, simulated", "pyhydro fit evaporation.toml"),
    "uptake": ("Simulated upward and horizontal infiltration", "pyhydro fit upward.toml"),
    "hydrus": ("A HYDRUS-1D project with simulated readings", "pyhydro fit ."),
    "strip": ("A mesh from Gmsh", "pyhydro simulate strip.toml"),
    "design": ("A planned disc run with stated errors", "pyhydro sensitivity plan.toml"),
    "cpp-host": ("A C++ program with a falling head", "follow the top of CMakeLists.txt"),
    "cython-loop": ("Roots in a Cython loop", "cythonize -i roots.pyx && python run.py"),
    "bmi-rain": ("Rain through the Basic Model Interface", "python rain.py"),
    "identifiability": ("The 1996 study of what a disc can tell", "python study.py figures"),
}

STARTS: dict[str, tuple[str, dict[str, str]]] = {
    "sheet": ("run.csv", {"diameter": "20", "initial_theta": "0.12", "final_theta": "0.4"}),
    "campaign": (
        "runs.csv",
        {"apparatus": "mini_disk", "initial_theta": "0.1", "texture": "sandy loam"},
    ),
    "core": ("core.csv", {}),
    "sahel": ("DISC.IN", {}),
    "outflow": ("multistep.toml", {}),
    "uptake": ("upward.toml", {}),
    "hydrus": ("", {}),
    **{n: (f"{n}.toml", {}) for n in ("crust", "ring", "column", "drain", "season", "evaporation")},
}
"""For the web page: the file to open, and what to fill into its form."""


def copy_example(name: str, folder: Path) -> None:
    """Files that are there already are never replaced."""
    source = installed("examples") / choice(name, EXAMPLES, (), "example")
    files = sorted(path for path in source.iterdir() if path.is_file())
    for target in (folder / path.name for path in files):
        if target.exists():
            raise InputError(f"{target} exists already; give another folder with --out")
    for path in files:
        with replacing(folder / path.name) as temporary:
            shutil.copyfile(path, temporary)
