"""Moveout, stacks and quality control."""

import numpy as np
import pytest

from seisgpu.data.receiver_functions import pulse_gauss
from seisgpu.receiver import quality
from seisgpu.receiver.settings import RfSettings
from seisgpu.receiver.stacks import standard_stacks
from tests.support.receivers import TIME_S, crust, hiss, synthetic


def test_moveout_brings_ps_to_its_time_at_the_reference_slowness():
    stacks = standard_stacks(synthetic(crust(60), gauss=5), RfSettings(azimuth_bin_deg=10))
    late = (TIME_S > 3) & (TIME_S < 12)
    peaks_s = TIME_S[late][stacks["back_azimuth"].radial[:, late].argmax(axis=1)]
    expected_s = 60 * (np.sqrt(3.6**-2 - 0.06**2) - np.sqrt(6.3**-2 - 0.06**2))
    assert len(peaks_s) == 12
    assert peaks_s == pytest.approx(expected_s, abs=0.08)


def test_each_accepted_trace_is_in_one_stack_of_each_kind():
    traces = synthetic(crust())
    traces.table.loc[3, "status"], traces.radial[3] = "poor fit", 1e6
    for stack in standard_stacks(traces, RfSettings()).values():
        assert stack.table["count"].sum() == 11
        assert stack.radial.max() < 1


@pytest.mark.parametrize("gauss", [1.0, 2.5, 4.0])
def test_the_gaussian_is_told_from_direct_p(gauss):
    traces = synthetic(crust(), 3, gauss=gauss)
    assert pulse_gauss(traces.radial, TIME_S) == pytest.approx(gauss, rel=0.03)


def test_each_kind_of_bad_trace_is_rejected_by_name():
    traces = synthetic(crust(), 14, noise=0.03)
    traces.table["fit"] = [0.1] + [0.9] * 13
    traces.radial[1] *= 20
    traces.radial[2] *= -1
    traces.radial[3, 30] = traces.radial[3].max()
    traces.radial[4] += 0.3 * hiss(1, seed=3)[0] * (TIME_S > 2)
    reasons = [
        "poor fit",
        "too large",
        "no positive direct P",
        "noise before P",
        quality.INCOHERENT,
    ]
    assert list(quality.judge(traces, RfSettings())[0]) == reasons + ["ok"] * 9


def test_soft_sediment_is_not_mistaken_for_a_fault():
    traces = synthetic(crust(32, sediment=[[1.0, 2.0, 0.6, 2.0]]), noise=0.03, gauss=1.0)
    traces.table["fit"] = 0.9
    assert set(quality.judge(traces, RfSettings(gauss=1.0))[0]) == {"ok"}


def test_snr_is_the_ratio_of_amplitudes():
    vertical = np.random.default_rng(0).normal(size=(40, 1300))
    vertical[:, 370:] *= 6
    span = np.tile([0, 1300], (40, 1))
    span[0, 0] = 350
    snr = quality.spectral_snr(vertical, span, 400, RfSettings())
    assert np.isnan(snr[0])
    assert np.median(snr[1:]) == pytest.approx(6, rel=0.1)
