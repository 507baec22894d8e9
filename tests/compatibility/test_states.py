"""The saved states of every release load and go on, also where arithmetic rounds differently."""

import lzma
import pickle
from dataclasses import replace

import numpy as np
import pytest
import states
from support import DATA

import pyhydro as ph

RECORDS = {
    f"{path.parent.name}, {name}": (name, *entry)
    for path in sorted(DATA.glob("release-*/states.xz"))
    for name, entry in pickle.loads(lzma.decompress(path.read_bytes())).items()
}


def assert_goes_on(stepper, key):
    """Release 1 chose other steps, and so did release 2 under a pond, which it counted as water
    that had entered. Those agree within the error of a draft, and the rest to rounding."""
    *_, (theta, volumes) = RECORDS[key]
    counted_pond = key == "release-2, pond"
    room = 1e-2 if key.startswith("release-1") or counted_pond else 1e-8
    ours = states.go_on(stepper)
    ours[1][0] += stepper.balance.ponded * counted_pond
    np.testing.assert_allclose(ours[0], theta, rtol=0, atol=room)
    np.testing.assert_allclose(ours[1], volumes, rtol=0, atol=room * np.abs(volumes).max())


def round_otherwise(monkeypatch):
    """As another processor or NumPy might: each result is off by a few units in its last place."""
    for name in ("exp", "expm1", "log", "log1p", "sinh", "arcsinh", "hypot", "interp"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda *a, f=exact, **k: f(*a, **k) * (1 + 2.0**-50))


@pytest.mark.parametrize("is_elsewhere", [False, True])
@pytest.mark.parametrize("key", RECORDS)
def test_a_state_of_a_release_goes_on_as_it_did_there(key, is_elsewhere, monkeypatch):
    name, pickled, saved, _ = RECORDS[key]
    if is_elsewhere:
        round_otherwise(monkeypatch)
    assert_goes_on(pickle.loads(pickled), key)
    stepper = states.fresh(name)
    stepper.restore(np.frombuffer(saved))
    if name == "plane":
        stepper.set_sinks(1e-7)
    assert_goes_on(stepper, key)


@pytest.mark.parametrize("name", ["column", "disc", "ring", "drain", "season", "core"])
def test_a_new_state_loads_on_a_mesh_that_rounding_has_moved(name, monkeypatch):
    here = states.fresh(name)
    here.advance(states.case(name)[2])
    data = pickle.dumps(here)
    round_otherwise(monkeypatch)
    there = pickle.loads(data)
    assert 0 < np.abs(there.field.depth - here.field.depth).max() < 1e-10
    for ours, theirs in zip(states.go_on(here), states.go_on(there), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("key", [key for key in RECORDS if key.endswith(("column", "disc"))])
def test_a_state_is_refused_by_another_soil_and_when_it_is_damaged(key):
    name, _, saved, _ = RECORDS[key]
    experiment, soil, _ = states.case(name)
    new = states.fresh(name)
    new.advance(30)
    other = ph.Stepper(experiment, replace(soil, alpha=1.01 * soil.alpha), accuracy="draft")
    for state in (np.frombuffer(saved).copy(), new.save()):
        with pytest.raises(ph.InputError, match="same mesh and soils"):
            other.restore(state)
    state[20] += 1
    with pytest.raises(ph.InputError):
        new.restore(state)
