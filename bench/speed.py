"""The speed of runs, Jacobians, gradients and fits through the public API, set-up included.

python bench/speed.py
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from timing import cpu_seconds, yardstick

import pyhydro as ph

EXAMPLES = Path(__file__).parents[1] / "examples"
SAHEL = EXAMPLES / "sahel"


def adjoint_cost() -> None:
    """A rain-fed strip of 1,000 triangles, with one ks multiplier each."""
    mesh = ph.Mesh.rectangle(np.linspace(0, 50, 21), np.linspace(0, 60, 26))
    strip = {"top": {"flux": lambda x, _: np.where(x < 20, 4e-4, 0)}, "bottom": "free-drainage"}
    domain = ph.Domain(mesh, initial_head=-200, stages=[(14400, strip)])
    loam = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.015, n=1.6, ks=7e-4)
    soil = ph.KsField(loam, np.exp(np.random.default_rng(0).normal(0, 0.3, 1000)))
    probe = [ph.Theta(np.linspace(1000, 14400, 20), x=10, depth=15)]
    forward = cpu_seconds(lambda: ph.simulate(domain, soil, probe))
    both = cpu_seconds(lambda: ph.simulate(domain, soil, probe, adjoint=True).gradient(np.ones(20)))
    print(f"run and gradient by 1,000 multipliers: {both / forward:.2f} forward runs")


def other_experiments(stick: float) -> None:
    loam = ph.VanGenuchten(theta_r=0, theta_s=0.48, alpha=0.01502, n=1.592, ks=0.0007)
    column = ph.Column(depth=150, initial_head=-500, stages=[(21600, 2)])
    depths = ph.Infiltration([60, 300, 900, 1800, 3600, 7200, 14400, 21600])
    seconds = cpu_seconds(lambda: ph.simulate(column, loam, depths))
    print(f"reference column: 1/{stick / seconds:.0f} of a yardstick")
    for name in ("ring", "drain"):
        seconds = cpu_seconds(ph.load(EXAMPLES / name / f"{name}.toml").simulate)
        print(f"{name} example: {seconds / stick:.2f} yardsticks")


def main() -> None:
    stick = yardstick()
    print(f"yardstick (a stand-in for SWMS_2D): {1000 * stick:.1f} ms")
    forward = ph.load(SAHEL / "forward.toml")
    for accuracy in ("draft", "standard", "fine"):
        seconds = cpu_seconds(lambda level=accuracy: forward.simulate(accuracy=level))
        print(f"Sahel run, {accuracy}: {1000 * seconds:.2f} ms, {stick / seconds:.1f} times faster")
    columns = ["theta_s", "alpha", "n", "ks"]
    ratio = cpu_seconds(lambda: forward.simulate(jacobian=columns)) / cpu_seconds(forward.simulate)
    print(f"Sahel run with a Jacobian of four parameters: {ratio:.2f} runs")
    seconds = cpu_seconds(ph.load(SAHEL / "simulated-fit.toml").fit)
    print(f"Sahel fit of 228 simulated readings: {seconds / stick:.2f} yardsticks")
    adjoint_cost()
    other_experiments(stick)


if __name__ == "__main__":
    main()
