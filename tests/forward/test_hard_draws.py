"""Draws of the sweep in which grids agree on a wrong answer, unless a guard prevents it."""

import numpy as np
import pytest
from random_runs import random_run

import pyhydro as ph


def test_sand_under_a_crust_takes_no_more_than_its_pores_hold():
    (depths,) = ph.simulate(*random_run(303309)).values
    assert np.diff(depths).min() > -1e-3 * depths[-1]


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(300576, id="rows alone converge to another flow at the tip of a wall"),
        pytest.param(303495, id="a reading moves further with each grid"),
    ],
)
def test_a_ring_is_near_the_limit_of_plain_grids(seed):
    run = random_run(seed)
    coarse, fine = (
        ph.simulate(*run, error_control=False, mesh_density=d, step_density=d).values[0][-1]
        for d in (1.2, 1.8)
    )
    limit = fine + (fine - coarse) / (1.5**2 - 1)
    assert ph.simulate(*run).values[0][-1] == pytest.approx(limit, rel=0.005)
