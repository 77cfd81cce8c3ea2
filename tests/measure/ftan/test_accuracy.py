"""Picks against the Earth that made the stacks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert

import seisgpu
from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.quality import judge, paths_table
from seisgpu.measure.ftan.reference import ReferenceCurve
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import measure_paths
from seisgpu.simulate.waves import Wave
from tests.support.picks import array_stacks, assert_true_picks, with_errors
from tests.support.waves import LOVE, PERIOD_S, RAYLEIGH


def measure(correlations, backend, reference=None, **chosen):
    [component] = correlations.data
    stacks = Stacks.of(correlations, component)
    parsed = DispersionSettings.parse({"periods": "6:40:2"} | chosen)
    measured = measure_paths(stacks, parsed, backend, reference)
    status = judge(measured, stacks, parsed, np.zeros(len(stacks.pairs), bool))
    return paths_table(measured, stacks.pairs, status, parsed)


def crust(sediment_km, moho_km, wave):
    layers = [[sediment_km, 3.2, 1.6, 2.2], [12, 5.8, 3.3, 2.7]]
    layers += [[moho_km - 12 - sediment_km, 6.5, 3.7, 2.9], [0, 8.1, 4.5, 3.3]]
    curves = seisgpu.forward(np.array(layers), PERIOD_S, wave=wave, backend="cpu")
    return Wave(PERIOD_S, curves.phase.ravel().astype(float))


def test_every_back_end_gives_the_same_true_picks(backend, cpu):
    stacks = array_stacks(5)
    table = measure(stacks, backend, periods="8,15,25")
    assert_true_picks(table)
    pd.testing.assert_frame_equal(table, measure(stacks, cpu, periods="8,15,25"), atol=0.011)


@pytest.mark.parametrize(("wave", "component"), [("rayleigh", "ZZ"), ("love", "TT")])
@pytest.mark.parametrize(("sediment_km", "moho_km"), [(0.1, 20), (3, 30), (6, 35), (0.1, 70)])
def test_crusts_unlike_the_built_in_reference(cpu, wave, component, sediment_km, moho_km):
    truth = crust(sediment_km, moho_km, wave)
    table = measure(array_stacks(10, 500, truth, component), cpu, wave=wave)
    assert_true_picks(table, truth)


def test_no_cycle_is_skipped_across_anomalies_of_ten_percent(cpu):
    def local_phase(lat, lon):
        pattern = 0.1 * np.sin(lat) * np.cos(lon)
        return RAYLEIGH.phase_km_s * (1 + np.outer(pattern, (8 / np.maximum(PERIOD_S, 8)) ** 0.7))

    wave = replace(RAYLEIGH, local_phase=local_phase)
    assert_true_picks(measure(array_stacks(16, 900, wave), cpu), wave)


@pytest.mark.parametrize(("wave", "component"), [(RAYLEIGH, "ZZ"), (LOVE, "TT")])
def test_without_noise_no_period_is_biased(cpu, wave, component):
    stacks = array_stacks(9, 700, wave, component, days=1e5)
    table = measure(stacks, cpu, wave="love" if component == "TT" else "rayleigh")
    bias = with_errors(table, wave).groupby("period_s")[["phase_error", "group_error"]].median()
    assert bias["phase_error"].abs().max() < 0.001
    assert bias["group_error"].abs().max() < 0.005


def test_a_steep_spectrum_does_not_move_picks_off_their_periods(cpu):
    stacks = array_stacks(9, 500, days=1e5)
    frequency_hz = np.fft.rfftfreq(len(stacks.lags_s))
    peak = np.exp(-((np.log(frequency_hz * 14 + 1e-9) / 0.3) ** 2))
    stacks.data["ZZ"] = np.fft.irfft(np.fft.rfft(stacks.data["ZZ"]) * peak, len(stacks.lags_s))
    kept = with_errors(measure(stacks, cpu, periods="10:22:2"))
    bias = kept.groupby("period_s")[["phase_error", "group_error"]].median().abs()
    assert len(bias) == 7
    assert bias["phase_error"].max() < 0.001
    assert bias["group_error"].max() < 0.005


@pytest.mark.parametrize("days", [1, 30])
def test_errors_are_the_size_of_the_stated_uncertainties(cpu, days):
    kept = with_errors(measure(array_stacks(20, 700, days=days), cpu))
    assert kept["cycles_error"].abs().max() < 0.2
    for name in ("phase", "group"):
        sigmas = kept[f"{name}_error"] * kept[f"{name}_km_s"] / kept[f"{name}_sigma"]
        assert 0.75 < np.sqrt(np.mean(sigmas**2)) < 1.3


@settings(max_examples=6)
@given(st.floats(1, 50), st.floats(0.1, 1), st.floats(-25, 25))
def test_defaults_serve_any_scale_of_time_speed_and_amplitude(cpu, rate_hz, speed, decades):
    wave = Wave(PERIOD_S / rate_hz, RAYLEIGH.phase_km_s * speed)
    sizes = {"rate_hz": rate_hz, "max_lag_s": 1000 / rate_hz, "days": 30 / rate_hz}
    stacks = array_stacks(
        9, 500 * speed / rate_hz, wave, band_s=(4 / rate_hz, 60 / rate_hz), **sizes
    )
    stacks.data["ZZ"] *= np.float32(10**decades)
    assert_true_picks(measure(stacks, cpu, periods=np.arange(8, 30, 3) / rate_hz), wave)


def test_a_reference_counts_the_cycles_of_a_lone_long_path(cpu):
    wave = replace(RAYLEIGH, phase_km_s=0.85 * RAYLEIGH.phase_km_s)
    stacks = array_stacks(2, 1800, wave, band_s=(6, 20))
    alone = measure(stacks, cpu, periods="8:16:2")
    assert set(alone["phase_from"]) == {"ambiguous cycle"}
    assert set(alone["status"]) == {"ok"}
    assert alone["group_km_s"].to_numpy() == pytest.approx(
        wave.group_at(np.arange(8, 17, 2)), rel=0.02
    )
    assert set(measure(stacks, cpu, periods=12, keep_group=False)["status"]) == {"ambiguous cycle"}
    assert alone["phase_km_s"].isna().all()
    reference = ReferenceCurve(PERIOD_S, 1.003 * wave.phase_km_s)
    assert_true_picks(measure(stacks, cpu, reference, periods="8:16:2", reference_error=1), wave)


def test_the_array_overrules_a_wrong_reference(cpu):
    reference = ReferenceCurve(PERIOD_S, 1.08 * RAYLEIGH.phase_km_s)
    assert_true_picks(measure(array_stacks(10), cpu, reference))


@pytest.mark.filterwarnings("error")
def test_a_damaged_trace_and_stations_in_one_place_spoil_no_other_path(cpu):
    stacks = array_stacks(6)
    stacks.data["ZZ"][0, 900], stacks.data["ZZ"][1] = np.nan, 0
    stacks.pairs.loc[2, "distance_km"] = 0
    table = measure(stacks, cpu, periods="8,16")
    assert list(table["status"][:6]) == 4 * ["no data"] + 2 * ["too few wavelengths"]
    assert_true_picks(table[6:])


def test_reversed_dispersion_is_rejected_only_where_the_array_does_not_share_it(cpu):
    wave = Wave(PERIOD_S, RAYLEIGH.phase_at(25) * (PERIOD_S / 25) ** -0.06)
    stacks, reversed_stacks = array_stacks(9), array_stacks(9, wave=wave)
    assert_true_picks(measure(reversed_stacks, cpu, periods="12:20:4"), wave)
    row = (stacks.pairs["distance_km"] - 250).abs().idxmin()
    stacks.data["ZZ"][row] = reversed_stacks.data["ZZ"][row]
    status = measure(stacks, cpu, periods=16)["status"]
    assert list(status.index[status == "reversed dispersion"]) == [row]


def test_noise_alone_gives_no_pick(cpu):
    assert "ok" not in set(measure(array_stacks(12, days=1e-6), cpu)["status"])


def test_snr_is_the_envelope_peak_over_the_rms_of_trailing_noise(cpu):
    stacks = array_stacks(6, 400, max_lag_s=3000)
    table = measure(stacks, cpu, periods=16, alpha=20, noise_window=2400)
    folded = (stacks.data["ZZ"] + stacks.data["ZZ"][:, ::-1])[:, 3000:]
    gain = np.exp(-20 * (np.fft.rfftfreq(8192) * 16 - 1) ** 2)
    filtered = np.fft.irfft(np.fft.rfft(folded, 8192) * gain)
    snr = np.abs(hilbert(filtered))[:, :300].max(axis=1) / filtered[:, 300:2700].std(axis=1)
    assert table["snr"].to_numpy() == pytest.approx(snr, rel=0.1)
    assert np.median(table["snr"] / snr) == pytest.approx(1, abs=0.02)


def test_the_wavelength_rule_uses_the_measured_phase_velocity(cpu):
    table = measure(array_stacks(8), cpu, min_wavelengths=4).dropna(subset="phase_km_s")
    wavelengths = table["distance_km"] / (table["period_s"] * table["phase_km_s"])
    assert wavelengths[table["status"] == "ok"].min() == pytest.approx(4, abs=0.1)
    assert wavelengths[table["status"] == "too few wavelengths"].max() < 4.005
