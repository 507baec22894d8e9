"""What holds for every soil of every model."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import log_uniform, soils

import pyhydro as ph

SUCTIONS = st.lists(log_uniform(1e-3, 1e6), min_size=2, max_size=20).map(np.sort)


@given(soils(), SUCTIONS)
def test_both_curves_fall_as_the_soil_dries_and_stay_within_their_limits(soil, suctions):
    theta, k = soil.theta(-suctions), soil.conductivity(-suctions)
    assert np.all(np.diff(theta) <= 1e-14) and np.all(np.diff(k) <= 1e-12 * soil.ks)
    assert (
        (0 if isinstance(soil, ph.PDI) else soil.theta_r)
        <= theta.min()
        <= theta.max()
        <= soil.theta_s + 1e-14
    )
    assert 0 <= k.min() <= k.max() <= soil.ks * (1 + 1e-12)


@given(soils(), st.floats(0, 1e4))
def test_a_soil_under_pressure_is_saturated(soil, head):
    assert (soil.theta(head), soil.conductivity(head)) == pytest.approx((soil.theta_s, soil.ks))


@given(soils(), st.floats(0.05, 0.999))
def test_head_inverts_theta(soil, saturation):
    theta = soil.theta_r + saturation * (soil.theta_s - soil.theta_r)
    head = soil.head(theta)
    assert head < -1e9 or soil.theta(head) == pytest.approx(theta, abs=1e-9)


@given(soils(), st.floats(0.3, 0.95))
def test_capacity_is_the_slope_of_the_retention_curve(soil, saturation):
    head = max(soil.head(soil.theta_r + saturation * (soil.theta_s - soil.theta_r)), -1e9)
    slope = (soil.theta(head * (1 - 1e-6)) - soil.theta(head * (1 + 1e-6))) / (-2e-6 * head)
    assert soil.capacity(head) == pytest.approx(slope, rel=1e-5, abs=1e-18)


@given(soils(), SUCTIONS, log_uniform(0.01, 100))
def test_ks_scales_the_conductivity_and_leaves_retention_alone(soil, suctions, factor):
    other = dataclasses.replace(soil, ks=factor * soil.ks)
    np.testing.assert_array_equal(other.theta(-suctions), soil.theta(-suctions))
    np.testing.assert_allclose(
        other.conductivity(-suctions), factor * soil.conductivity(-suctions), 1e-12, 1e-300
    )
