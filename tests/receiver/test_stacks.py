"""Moveout, stacks and quality control."""

from dataclasses import replace

import numpy as np
import pytest

from seisgpu.data.receiver_functions import pulse_gauss
from seisgpu.receiver import quality
from seisgpu.receiver.settings import RfSettings
from seisgpu.receiver.stacks import harmonics, standard_stacks
from tests.support.receivers import TIME_S, crust, from_samples, hiss, synthetic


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
    stacks = standard_stacks(traces, RfSettings())
    for stack in (stacks[name] for name in ("all", "slowness", "back_azimuth")):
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


def test_harmonics_recover_a_known_pattern_from_uneven_azimuths():
    random = np.random.default_rng(0)
    azimuth = np.r_[random.uniform(0, 360, 40), random.normal(120, 8, 100)]
    angle, pulse = (
        np.radians(azimuth)[:, None],
        lambda at_s: np.exp(-((2.5 * (TIME_S - at_s)) ** 2)),
    )
    # A dip towards 40° at 4 s, and an axis at 25° at 7 s. T is R turned by a quarter cycle.
    dip, axis = angle - np.radians(40), 2 * (angle - np.radians(25))
    radial = pulse(0) + 0.2 * np.cos(dip) * pulse(4) + 0.1 * np.cos(axis) * pulse(7)
    transverse = 0.2 * np.sin(dip) * pulse(4) + 0.1 * np.sin(axis) * pulse(7)
    traces = from_samples(radial + 0.03 * hiss(140), np.full(140, 0.06))
    table = traces.table.assign(back_azimuth_deg=azimuth)
    traces = replace(traces, transverse=transverse + 0.03 * hiss(140, seed=1), table=table)
    terms, sigma = harmonics(traces, 0.06)
    (c1, s1), (c2, s2) = (
        (size * np.cos(x), size * np.sin(x))
        for size, x in ((0.2, np.radians(40)), (0.1, np.radians(50)))
    )
    shapes = np.array([pulse(0), pulse(4), pulse(4), pulse(7), pulse(7)])
    for name, sizes in (("radial", [1, c1, s1, c2, s2]), ("transverse", [0, -s1, c1, -s2, c2])):
        error = getattr(terms, name) - np.array(sizes)[:, None] * shapes
        assert np.abs(error).max() < 0.03
        assert np.std(error / getattr(sigma, name)) == pytest.approx(1, abs=0.2)
    assert len(harmonics(traces.take(np.arange(40, 140)), 0.06)[0]) == 1
