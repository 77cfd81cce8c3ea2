"""Filters for days whose range is too wide for single precision."""

import numpy as np
import pytest

from seisgpu.signal.restitution import Band, Filter, outranges_single

FILTER = Filter(1.0, Band.of((4, 80), 1.0), None, 1)
NOISE = np.random.default_rng(0).normal(0, 100, 86400).round().astype(np.float32)


def test_noise_between_two_jumps_to_the_rail_keeps_its_digits():
    railed = NOISE.copy()
    railed[40000:50000] += 8e6
    assert outranges_single(railed)
    between = slice(42100, 47900)  # the filter reaches 2,048 samples
    expected = FILTER.apply(NOISE)[between]
    np.testing.assert_allclose(FILTER.apply_in_double(railed)[between], expected, atol=1e-3)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_usual_records_stay_in_single_precision(scale):
    gappy, drifting = NOISE * (np.arange(86400) < 9000), NOISE + np.arange(86400)
    for samples in (NOISE, gappy, drifting, 0 * NOISE, NOISE[:1], NOISE[:2]):
        assert not outranges_single(np.float32(scale) * samples)
