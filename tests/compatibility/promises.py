"""What a release promises. Run as a script, it records the installed release.
From the top of the checkout:

    python tests/compatibility/promises.py tests/data/release-N
"""

import dataclasses
import gzip
import inspect
import json
import pickle
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import numpy as np
import states
import typer

import pyhydro as ph

# Relative to the checkout, since a pickled project remembers its path.
EXAMPLES = Path("examples")
SHEET = "sheet/run.csv --diameter 20 --initial-theta 0.12 --final-theta 0.4"
COMMANDS = [
    f"fit {SHEET} --profile --sample 20",
    "fit drain/drain.toml --accuracy draft",
    "simulate strip/strip.toml --accuracy draft",
    "curves core/core.csv --model all",
    "batch campaign/runs.csv --by plot --mini-disk --initial-theta 0.1 --texture loam --workers 1",
    "soil loam",
    "sensitivity design/plan.toml",
    "surface design/plan.toml --points 2",
    "wooding sahel/DISC.IN",
    "mesh-study column/column.toml",
    "fit outflow/one-step.toml",
    "fit hydrus/",
    "simulate season/season.toml",
    "closed-forms ring/ring.toml",
    "batch campaign/runs.csv --mini-disk --texture loam --compare tillage --workers 1",
    "predict season/season.toml season/weather.csv --accuracy draft",
    "export sahel/DISC.IN --to swap --out EXPORTED",
]


def descriptions():
    """One object of each kind that describes a soil, an experiment or its readings."""
    loam, sand = ph.typical_soil("loam"), ph.typical_soil("sand", model="brooks-corey")
    mesh = ph.Mesh.rectangle([0, 10, 20], [0, 5, 10, 20])
    rain = {"top": {"flux": lambda x, _: 1e-5 * (x < 15)}, "bottom": "seepage"}
    times, stages = [60.0, 300.0, 900.0], [(300, -5), (400, "off"), (900, -1)]
    section = {"spacing": 800, "depth": 150, "drain_depth": 100, "drain_radius": 5}
    roots, dry = ph.Roots(depth=20), {"theta_r": 0.05, "theta_s": 0.4, "alpha": 0.02, "n": 1.5}
    weather = {"time": [400, 900], "rain": [1e-5, 0], "evaporation": 2e-6, "transpiration": 1e-6}
    weather |= {"min_head": -1e4, "ponding": 0.5}
    suction = [(900, {"bottom": {"head": -50}})]
    return [
        loam,
        sand,
        ph.Durner(theta_r=0, theta_s=0.4, alpha=0.01, n=1.4, w2=0.1, alpha2=0.3, n2=2),
        ph.Layer(loam, 4),
        ph.KsField([ph.Layer(loam, 5), ph.Layer(sand)], np.linspace(1, 2, 12)),
        ph.Estimate(min=1.1, prior=1.5, prior_log_sd=0.4, prior_correlation={"alpha": 0.2}),
        mesh,
        ph.Disc(radius=4, stages=stages, contact_sand=0.3, initial_theta=0.2, initial_sd=0.01),
        ph.Ring(radius=5, outer_radius=9, insertion=2, stages=[(900, 2)], initial_head=-90),
        ph.Column(
            depth=30, bottom="seepage", stages=stages, initial_head=[-30, 0], initial_depth=[0, 30]
        ),
        ph.Drain(**section, initial_water_table=20, recharge=1e-6, drain_level=90, start=10),
        ph.Drain(**section, initial_water_table=20, stages=[(50, {"head": 1})], initial_sd=2),
        ph.Domain(mesh, stages=[(900, rain)], initial_head=lambda _, depth: depth - 60),
        ph.Curves(),
        ph.Volume(times, [3, 9, 20], offsets=[0], sd=0.5, accumulating_sd=0.1),
        ph.Infiltration(times, [1, 2, 3], boundary="top", weight=[1, 0, 2]),
        ph.Rate(times, covariance=np.eye(3) + 0.5),
        ph.Head(times, [-9, -8, -7], depth=[2, 6], r=3, radius=1, held_out=[False, False, True]),
        ph.Theta(times, depth=5, x=2),
        ph.FinalTheta(0.4, sd=0.02),
        ph.WaterTable(times, [20, 22, 25], x=400),
        ph.Discharge(times),
        ph.Retention([10, 100, 1000], [0.4, 0.3, 0.2], layer=1),
        ph.Conductivity([-10, -100, -1000], [1e-4, 1e-7, 0], sd=0.2),
        ph.PDI(**dry, ks=1e-3, omega=1e-4),
        ph.BimodalPDI(**dry, w2=0.2, alpha2=0.3, n2=2),
        ph.FredlundXing(**dry, m=0.8),
        roots,
        ph.Column(depth=30, initial_head=-50, stages=[(900, weather)], roots=roots),
        ph.Core(length=5, plate={"thickness": 0.5, "ks": 1e-5}, initial_head=-3, stages=suction),
        ph.Outflow(times, [0.1, 0.3, 0.4]),
        ph.Weight(times, [510, 505, 502]),
        ph.VanGenuchten(**dry, ks=1e-3, alpha_wetting=0.04, theta_s_wetting=0.37),
        ph.ModifiedVanGenuchten(**dry, ks=1e-3, theta_m=0.41),
        ph.Estimate(prior_ratio=1.8, prior_log_sd=0.4),
        ph.Borehole(radius=3, depth=40, casing=10, initial_head="dry", stages=[(900, 10)]),
        ph.Ring(radius=5, insertion=1, initial_head=-90, stages=[(900, {"pour": 3})]),
        ph.Ring(radius=5, insertion=1, initial_head=-90, stages=[(900, {"rain": 5e-3})]),
        ph.Vegetation(leaf_area=[1, 3], time=[0, 900], interception=0.02, rooting=0.8),
        ph.Level(times, [2.5, 2, 1]),
        ph.Runoff(times, [0, 0.5, 2]),
        ph.PondingTime(40),
        ph.Retention([10, 100, 1000], [0.35, 0.25, 0.2], branch="wetting"),
    ]


def results():
    """One object of each kind that holds a project, a run or a result, on simulated readings."""
    loam = ph.typical_soil("loam")
    disc = ph.Disc(radius=10, initial_theta=0.15, initial_sd=0.01, stages=[(1800, -10), (3600, -2)])
    times = np.arange(150.0, 3601, 150)
    run = ph.simulate(disc, loam, ph.Volume(times), jacobian=["ks"], adjoint=True, fields=[900])
    exact = ph.simulate(disc, loam, ph.Volume(times), mesh_density=4, step_density=4).values[0]
    read = exact + np.random.default_rng(0).normal(0, 1, times.size)
    volumes = ph.Volume(times, read, offsets=[0])
    free = {"ks": ph.Estimate(), "alpha": ph.Estimate(prior=0.03, prior_log_sd=1)}
    fit = ph.fit(disc, loam, [volumes, ph.FinalTheta(0.42, sd=0.01)], free=free)
    suctions = np.geomspace(1, 1e4, 9)
    curves = ph.fit_curves(ph.Retention(suctions, loam.theta(-suctions).round(3)))
    stepper = ph.Stepper(ph.Column(depth=20, initial_head=-80, stages=[(600, 0)]), loam)
    stepper.advance(60)
    sheet = ph.load(EXAMPLES / "sheet" / "run.csv", diameter=20, initial_theta=0.12, texture="loam")
    study = ph.load(EXAMPLES / "column" / "column.toml").mesh_study()
    forms = ph.wooding([(disc, volumes)])
    weather = {"time": [3600, 7200], "rain": [1e-4, 0], "evaporation": 5e-6}
    season = ph.simulate(ph.Column(depth=30, initial_head=-80, stages=[(7200, weather)]), loam)
    campaign = ph.fit_campaign(EXAMPLES / "campaign" / "runs.csv", mini_disk=True, texture="loam")
    columns = ph.Columns(
        ph.Column(depth=30, initial_head=-80, stages=[(7200, weather)]), [loam] * 2
    )
    columns.advance(600)
    return [
        sheet,
        ph.load(EXAMPLES / "crust" / "crust.toml"),
        run,
        run.work,
        run.fields[0],
        fit,
        curves,
        fit.bands(),
        fit.parameters["ks"],
        fit.scores[0],
        fit.profile("ks")["ks"],
        curves.sample(20),
        ph.FitProblem(disc, loam, volumes),
        ph.sensitivity(disc, loam, ph.Volume(times, sd=1)),
        ph.surfaces(disc, loam, volumes, {"alpha": [0.02, 0.04], "n": [1.4, 1.6]})[0],
        forms,
        forms.rates[0],
        forms.estimates[0],
        study,
        study.rungs[0],
        stepper,
        ph.fit(disc, loam, ph.Volume(times, read), priors=True),
        season,
        season.balance,
        fit.sorptivity[0],
        fit.derived["field_capacity"],
        fit.predict(disc, ph.Volume([600])),
        campaign,
        campaign.comparisons[0],
        columns,
        ph.Export([Path("soil.swp")], ["Units: cm and days."], []),
    ]


def further_fits():
    """Results that hold what `results` lacks: probes, weather, several runs, two modes, a
    borehole and hysteresis."""
    loam, times, day = ph.typical_soil("loam"), np.arange(200.0, 3601, 200), 86400.0
    two_modes = ph.Durner(
        theta_r=0.08, theta_s=0.44, alpha=0.004, n=1.5, w2=0.08, alpha2=0.3, n2=3.5, ks=2e-3
    )
    random = np.random.default_rng(0)

    def read(experiment, soil, *planned):
        exact = ph.simulate(experiment, soil, planned, mesh_density=1.3, step_density=2).values
        for item, values in zip(planned, exact, strict=True):
            item.value = values + random.normal(0, 0.003 * np.ptp(values), values.size)
        return list(planned)

    stages = [(1200, -15), (2400, -6), (3600, -2)]
    disc, small = (ph.Disc(radius=r, initial_theta=0.2, stages=stages) for r in (10, 3))
    column = ph.Column(depth=20, initial_head=-200, stages=[(3600, -3)])
    weather = {"time": day * np.array([1, 6]), "rain": [4e-5, 0], "evaporation": 3e-6}
    season = ph.Column(depth=30, initial_head=-80, stages=[(6 * day, weather)])
    probes = read(column, loam, ph.Infiltration(times), ph.Theta(times, depth=2))
    sensors = read(season, loam, ph.Theta(day * np.arange(1, 13) / 2, depth=5))
    hole = ph.Borehole(radius=3, depth=40, initial_head=-300, stages=[(1800, 5), (3600, 10)])
    cycle = ph.Column(depth=20, initial_head=-200, stages=[(1200, -3), (2400, "off"), (3600, -3)])
    looped = dataclasses.replace(loam, alpha_wetting=0.07)
    loops = read(cycle, looped, ph.Infiltration(times), ph.Theta(times, depth=2))
    runs = [read(source, loam, ph.Volume(times)) for source in (disc, small)]
    return [
        ph.fit(column, loam, probes, free=["alpha", "ks"]),
        ph.fit(season, loam, sensors, free=["alpha", "ks"]),
        ph.fit([disc, small], loam, runs),
        ph.fit(disc, loam, read(disc, two_modes, ph.Volume(times)), priors=True),
        # The draws of its field estimate, and so its limits, would depend on the processor.
        ph.fit(hole, loam, read(hole, loam, ph.Volume(times)), free=["alpha", "ks"]),
        ph.fit(cycle, looped, loops, free=["alpha_wetting", "ks"]),
        ph.fit(season, loam, sensors, priors=True),
    ]


def is_public(name):
    return not name.startswith("_")


def arguments(function):
    """The name, kind and default of each."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if is_public(p.name) and p.name != "self" and p.kind is not p.VAR_KEYWORD
    ]


def signatures():
    found = {}
    for name in ph.__all__:
        item = getattr(ph, name)
        if inspect.isclass(item) and issubclass(item, Exception):
            continue
        found[name] = arguments(item)
        for member in filter(is_public, dir(item)) if inspect.isclass(item) else ():
            if inspect.isfunction(method := getattr(item, member)) or inspect.ismethod(method):
                found[f"{name}.{member}"] = arguments(method)
    return found


def members(objects):
    """Of classes and of their instances."""
    found = {"pyhydro": set(ph.__all__)}
    for name in ph.__all__:
        if inspect.isclass(item := getattr(ph, name)) and not issubclass(item, Exception):
            fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else []
            found[name] = {*dir(item), *(field.name for field in fields)}
    for item in objects:
        found.setdefault(type(item).__name__, set()).update(dir(item))
    return {owner: sorted(filter(is_public, names)) for owner, names in found.items()}


def flags():
    commands = typer.main.get_command(import_module("pyhydro.cli.app").app).commands
    return {
        name: sorted(flag for p in command.params for flag in p.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def keys(document, path=""):
    """The path to every value of a JSON document."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, path)}
    if not isinstance(document, dict):
        return {path}
    return {key for name, item in document.items() for key in keys(item, f"{path}/{name}")}


def command_line(line):
    words = [str(EXAMPLES / word) if "/" in word else word for word in line.split()]
    return [*words, "--json"]


def bmi_variables():
    model = import_module("pyhydro.embed.bmi").SoilBmi()
    model.initialize(str(EXAMPLES / "bmi-rain" / "soil.toml"))
    names = {"input": model.get_input_var_names(), "output": model.get_output_var_names()}
    return [
        f"{role} {name} in {model.get_var_units(name)} on grid {model.get_var_grid(name)}"
        for role in names
        for name in names[role]
    ]


def cython_api():
    """The C signature of each function, which compiled modules check, and what they cimport."""
    api = import_module("pyhydro.embed.cython_api")
    capsules = {name: repr(c).split('"')[1] for name, c in api.__pyx_capi__.items()}
    text = Path(import_module("pyhydro.embed").__file__).with_name("cython_api.pxd").read_text()
    lines = (" ".join(line.split()) for line in re.sub("#.*", "", text).splitlines())
    return {"signatures": capsules, "declarations": [line for line in lines if line]}


def cpp_headers():
    """Each header's public declarations in order, without comments."""
    found = {}
    for path in sorted(Path(ph.get_include(), "pyhydro").glob("*.hpp")):
        text = re.sub(r"//.*|#(?!include \").*", "", path.read_text(encoding="utf-8"))
        text = re.sub(r" private:.*?\n(?=\};)", "", text, flags=re.DOTALL)
        pieces = (" ".join(piece.split()) for piece in re.split(r"[;{},()]|(?<=\.hpp\")", text))
        found[path.name] = [piece for piece in pieces if piece]
    return found


def state(item):
    """The public values of an object as JSON, to compare with those of its pickle."""
    if isinstance(item, ph.FitProblem):
        return {"names": item.names, "start": item.start.tolist()}
    if isinstance(item, ph.Domain):
        heads = ph.simulate(item, ph.typical_soil("loam"), fields=[900]).fields[0].head
        return {
            "kind": item.kind,
            "mesh": state(item.mesh),
            "start": item.start,
            "heads": state(heads),
        }
    if isinstance(item, ph.Stepper):
        return {"time": item.time, "volume": item.volume("top")}
    if isinstance(item, ph.Columns):
        return {"head": state(item.head), "theta": state(item.theta)}
    if isinstance(item, Path):
        return item.as_posix()
    if isinstance(item, ph.Simulation | ph.FitResult | ph.Project):
        return item.to_dict()
    if isinstance(item, np.ndarray):
        return state(item.tolist())
    if isinstance(item, list | tuple):
        return [state(part) for part in item]
    if isinstance(item, Mapping):
        return {name: state(part) for name, part in item.items()}
    if not type(item).__module__.startswith("pyhydro"):
        return None if item != item else item
    values = {name: getattr(item, name) for name in filter(is_public, dir(item))}
    document = {"document": item.to_dict()} if hasattr(item, "to_dict") else {}
    return {name: state(value) for name, value in values.items() if not callable(value)} | document


def write_json(path, document):
    """With a line for each entry of each table."""
    tables = [
        f" {json.dumps(name)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        + "\n }"
        for name, table in document.items()
    ]
    path.write_text("{\n" + ",\n".join(tables) + "\n}\n")


def write_pickles(path, objects):
    values = [json.dumps(state(item)) for item in objects]
    pairs = list(zip(map(pickle.dumps, objects), values, strict=True))
    path.write_bytes(gzip.compress(pickle.dumps(pairs), mtime=0))


def record(folder):
    objects, printed = descriptions(), {}
    folder.mkdir(parents=True)
    for line in COMMANDS:
        command = [sys.executable, "-m", "pyhydro", *command_line(line)]
        printed[line] = sorted(keys(json.loads(subprocess.check_output(command))))
    shutil.rmtree("EXPORTED")
    objects += results()
    interface = {
        "members": members(objects),
        "signatures": signatures(),
        "flags": flags(),
        "json": printed,
        "bmi": {"variables": bmi_variables()},
        "cython": cython_api(),
        "cpp": cpp_headers(),
    }
    write_json(folder / "interface.json", interface)
    write_pickles(folder / "pickles.gz", objects)
    write_pickles(folder / "fits.gz", further_fits())
    states.record(folder)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
