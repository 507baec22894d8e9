"""What Jacobians, gradients, fits, batches, whole commands and long records cost."""

from __future__ import annotations

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import Usage, cost, cpu_seconds, run_process, yardstick

import pyhydro as ph

EXAMPLES = Path(__file__).parents[1] / "examples"
SAHEL = EXAMPLES / "sahel"
COMMAND = str(Path(sys.executable).with_name("pyhydro"))
LOAM = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
SHEET_FLAGS = ["--diameter", "20", "--initial-theta", "0.12", "--final-theta", "0.4"]


def show(task: str, amount: float, unit: str = "yardsticks") -> None:
    print(f"{task:62}{amount:8.3g} {unit}", flush=True)


def derivatives() -> None:
    forward, columns = ph.load(SAHEL / "forward.toml"), ["theta_s", "alpha", "n", "ks"]
    ratio = cost(lambda: forward.simulate(jacobian=columns), forward.simulate)
    show("Sahel run with its Jacobian by four parameters", ratio, "runs")

    mesh = ph.Mesh.rectangle(np.linspace(0, 50, 21), np.linspace(0, 60, 26))
    strip = {"top": {"flux": lambda x, _: np.where(x < 20, 4e-4, 0)}, "bottom": "free-drainage"}
    domain = ph.Domain(mesh, initial_head=-200, stages=[(14400, strip)])
    soil = ph.KsField(LOAM, np.exp(np.random.default_rng(0).normal(0, 0.3, 1000)))
    probe = [ph.Theta(np.linspace(1000, 14400, 20), x=10, depth=15)]
    ratio = cost(
        lambda: ph.simulate(domain, soil, probe, adjoint=True).gradient(np.ones(20)),
        lambda: ph.simulate(domain, soil, probe),
    )
    show("Run on triangles with its gradient by 1,000 multipliers", ratio, "runs")


def fits() -> None:
    for name in ("simulated-fit.toml", "DISC.IN"):
        project = ph.load(SAHEL / name)
        show(f"Fit of {name}, with intervals", cost(lambda p=project: p.fit().to_dict(), yardstick))


def surface() -> None:
    """The 1996 paper's alpha-n plane for its loam, under one tension for twelve hours."""
    disc = ph.Disc(radius=10, initial_head=-500, stages=[(43200, -3)])
    volumes = ph.Volume(np.arange(900, 43201, 900))
    axes = {"alpha": np.linspace(0.002, 0.06, 30), "n": np.linspace(1.0333, 2, 30)}
    stick, begun = cpu_seconds(yardstick), sum(os.times()[:4])
    ph.surfaces(disc, LOAM, volumes, axes)
    show("Response surface of 30 by 30", (sum(os.times()[:4]) - begun) / stick)


def write_campaign(path: Path, runs: int) -> None:
    """Simulated mini-disk runs at one tension, read to 0.1 mL. Such runs fix little."""
    random, rows = np.random.default_rng(0), ["run,time (s),head (cm),infiltrated (mL)"]
    disc, times = ph.Disc(radius=2.25, initial_theta=0.08, stages=[(600, -2)]), range(30, 601, 30)
    for run in range(runs):
        alpha, ks = np.exp(random.normal(np.log([0.07, 0.002]), 0.3))
        soil = ph.VanGenuchten(theta_r=0.065, theta_s=0.41, alpha=alpha, n=1.9, ks=ks)
        volumes = ph.simulate(disc, soil, ph.Volume(times), mesh_density=3, step_density=3).values[
            0
        ]
        read = volumes + random.normal(0, 0.1, volumes.size)
        rows += [f"{run},{t},-2,{volume:.1f}" for t, volume in zip(times, read, strict=True)]
    path.write_text("\n".join(rows))


def batches(runs: int = 192) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_campaign(Path(folder, "runs.csv"), runs)
        flags = ["--by", "run", "--mini-disk", "--initial-theta", "0.08", "--texture", "sandy loam"]
        one, two = (
            run_process(
                [COMMAND, "batch", "runs.csv", *flags, "--workers", n, "--out", n], Path(folder)
            )[1]
            for n in "12"
        )
    show(f"Batch of {runs} simulated mini-disk runs, each", one.cpu / runs / cpu_seconds(yardstick))
    show("The same on two workers", one.wall / two.wall, "times as fast")


def process_cost(*words: str, folder: Path, rounds: int = 5) -> tuple[float, Usage]:
    """Of a whole command: in yardsticks, with which it takes turns, and as it was measured."""
    pairs = [
        (run_process([COMMAND, *words], folder)[1], cpu_seconds(yardstick, 0.3))
        for _ in range(rounds)
    ]
    usage = Usage(*np.median([used for used, _ in pairs], axis=0))
    return float(np.median([used.cpu / stick for used, stick in pairs])), usage


def commands() -> None:
    sheet = ["fit", str(EXAMPLES / "sheet" / "run.csv"), *SHEET_FLAGS]
    lines = {
        "pyhydro --help": ["--help"],
        "The README's fit, with its report": sheet,
        "The same with --json": [*sheet, "--json"],
        "pyhydro fit --json DISC.IN": ["fit", "--json", str(SAHEL / "DISC.IN")],
    }
    with tempfile.TemporaryDirectory() as folder:
        for task, words in lines.items():
            amount, usage = process_cost(*words, folder=Path(folder), rounds=7)
            show(task, amount)
    show("Its peak memory", usage.megabytes, "MB")


def write_record(path: Path, count: int) -> None:
    """A simulated logger under a disc at three tensions, with noise of 1 mL and one refill."""
    disc = ph.Disc(radius=10, initial_theta=0.12, stages=[(3600, -15), (7200, -6), (10800, -2)])
    soil = ph.VanGenuchten(theta_r=0.06, theta_s=0.41, alpha=0.04, n=1.7, ks=6e-4)
    known = np.concatenate([start + np.geomspace(0.01, 3600, 600) for start in (0, 3600, 7200)])
    (volume,) = ph.simulate(disc, soil, ph.Volume(known)).values
    time = np.linspace(0, 10800, count + 1)
    level = 3000 - np.interp(time, [0, *known], [0, *volume]) + 1500 * (time > 8280)
    level[1:] += np.random.default_rng(0).normal(0, 1, count)
    columns = time, level, np.select([time <= 3600, time <= 7200], [15, 6], 2)
    header = "time (s),reservoir (mL),tension (cm)"
    np.savetxt(path, np.transpose(columns), "%.3f,%.1f,%g", header=header, comments="")


def long_records() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for count in (600, 60_000, 600_000):
            write_record(path := Path(folder, "record.csv"), count)
            load = partial(ph.load, path, diameter=20, initial_theta=0.12, final_theta=0.4)
            show(f"Simulated sheet of {count:,} readings: load", cost(load, yardstick, 1))
            for task, priors in (("fit, with intervals", True), ("the same without priors", False)):
                project = load(priors=priors)
                show(f"  {task}", cost(lambda p=project: p.fit().to_dict(), yardstick, 3))
            for words in (["fit"], ["fit", "--json"], ["batch", "--json"]):
                line = [*words, path.name, *SHEET_FLAGS]
                amount = process_cost(*line, folder=Path(folder), rounds=3)[0]
                show(f"  pyhydro {' '.join(words)}", amount)


PARTS = [derivatives, fits, surface, batches, commands, long_records]
