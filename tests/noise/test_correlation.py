"""The engine's stacks against sums over samples in double precision."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert

from seisgpu.compute.cpu import CpuBackend
from seisgpu.data.correlations import COMPONENTS
from seisgpu.data.records import Station
from seisgpu.noise.correlate import CrossSpectra, Setup, usable_windows, window_spectra
from seisgpu.noise.pairs import select_pairs
from seisgpu.noise.recipe import band_response
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.noise.tiles import Tile
from tests.support.noise import recipe_of

# A slow rate keeps a whole day short.
SLOW = {"rate": 0.05, "band": "80,800", "window": 12000, "max_lag": 3000}
PLAIN = SLOW | {"normalise": "none", "whiten": False}


def pairs_of(count, own=False):
    places = [Station(f"S{k}", 60 + k % 3, 10 + 1.7 * k, 0, "ZNE", 1) for k in range(count)]
    return select_pairs(places, CorrelateSettings(self=own))


def engine(backend, recipe, samples, valid=None):
    """Sums (pair, lag) by component, for one day of `samples` (station, component, sample)."""
    valid = np.ones(samples.shape, bool) if valid is None else valid
    turn, bits = np.eye(samples.shape[1], dtype="f"), np.packbits(valid, -1, "little")
    setups = [
        Setup((None,) * len(turn), turn, packed, usable_windows(flags, recipe))
        for packed, flags in zip(bits, valid, strict=True)
    ]
    tile = Tile(pairs_of(len(samples), recipe.self), recipe)
    room = backend.xp.empty(len(tile.pairs) * recipe.sum_bytes // 4, np.float32)
    sums = CrossSpectra(backend, recipe, tile, room)
    spectra = window_spectra(backend, recipe, backend.upload(np.float32(samples)), setups)
    for slab in spectra.slabs.values():
        sums.add(slab.reshape(1, -1, *recipe.slab_shape))
    ones = np.ones(len(tile.pairs))
    return {
        name: np.vstack(
            [backend.download(x) for _, x in sums.correlations(sums.totals, at, ones, 5)]
        )
        for at, name in enumerate(recipe.products)
    }


def filtered_windows(recipe, samples):
    """Tapered and band-passed with ample room to ring, (..., window, sample)."""
    length = recipe.window_samples
    cut = np.lib.stride_tricks.sliding_window_view(samples, length, axis=-1)
    cut = cut[..., :: recipe.step_samples, :] * recipe.window_taper().astype(float)
    padded = np.pad(cut, [(0, 0)] * (cut.ndim - 1) + [(length, length)])
    hz = np.fft.rfftfreq(3 * length, 1 / recipe.rate_hz)
    response = band_response(hz, recipe.band_s, recipe.rate_hz)
    return np.fft.irfft(np.fft.rfft(padded) * response, 3 * length)


def direct_sum(first, second, reach):
    """Σ first(t) second(t + τ) over windows and samples."""
    padded, length = np.pad(second, [(0, 0), (reach, reach)]), first.shape[-1]
    return np.array([np.vdot(first, padded[:, at : at + length]) for at in range(2 * reach + 1)])


def along(motion, azimuth_deg):
    """Z, R and T of a motion (Z, N, E), T being 90 degrees clockwise from R."""
    angles = np.radians([azimuth_deg, azimuth_deg + 90])
    radial, transverse = (np.cos(angle) * motion[1] + np.sin(angle) * motion[2] for angle in angles)
    return {"Z": motion[0], "R": radial, "T": transverse}


def noise(shape, seed=0):
    draws = np.random.default_rng(seed)
    shared = draws.standard_normal(shape[1:])
    return draws.standard_normal(shape) + [np.roll(shared, 9 * k, -1) for k in range(shape[0])]


def assert_close(ours, expected):
    assert np.abs(ours - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("scale", [1e-9, 1e7])
def test_nine_components_equal_a_direct_sum(backend, scale):
    recipe = recipe_of(**PLAIN, overlap=0.3)
    samples, pairs = scale * noise((3, 3, recipe.day_samples)), pairs_of(3)
    ours, windows = engine(backend, recipe, samples), filtered_windows(recipe, samples)
    for row in range(len(pairs)):
        first = along(windows[pairs.station1[row]], pairs.azimuth_deg[row])
        second = along(windows[pairs.station2[row]], pairs.back_azimuth_deg[row] + 180)
        for name in COMPONENTS:
            expected = direct_sum(first[name[0]], second[name[1]], recipe.max_lag_samples)
            assert_close(ours[name][row], expected)


@settings(max_examples=12, phases=[Phase.generate])
@given(
    stations=st.integers(2, 8),
    window=st.integers(8000, 40000),
    lag_share=st.floats(0.01, 0.95),
    overlap=st.sampled_from([0, 0.5]),
)
def test_any_vertical_array_equals_a_direct_sum(stations, window, lag_share, overlap):
    """Lags up to almost the whole window would show any wrap-around."""
    shape = {"window": window, "max_lag": lag_share * window, "overlap": overlap}
    recipe = recipe_of(**PLAIN | shape, components="Z")
    samples, pairs = noise((stations, 1, recipe.day_samples), window), pairs_of(stations)
    ours = engine(CpuBackend(1), recipe, samples)["ZZ"]
    windows = filtered_windows(recipe, samples[:, 0])
    for row in (0, len(pairs) // 2, len(pairs) - 1):
        ends = windows[pairs.station1[row]], windows[pairs.station2[row]]
        expected = direct_sum(*ends, recipe.max_lag_samples)
        peak = np.abs(direct_sum(*ends, 9 * stations)).max()
        assert np.abs(ours[row] - expected).max() < 1e-4 * peak


def test_a_window_with_a_gap_is_left_out(backend):
    recipe = recipe_of(**PLAIN)
    samples = noise((2, 3, recipe.day_samples))
    valid = np.ones(samples.shape, bool)
    valid[0, 0, 700] = valid[1, 2, 1900] = False  # in windows 1 and 3
    ours, windows = engine(backend, recipe, samples, valid), filtered_windows(recipe, samples)
    second = along(windows[1], pairs_of(2).back_azimuth_deg[0] + 180)
    for name, lost in (("ZZ", [1]), ("ZR", [1, 3])):
        ends = (np.delete(trace, lost, axis=0) for trace in (windows[0, 0], second[name[1]]))
        assert_close(ours[name][0], direct_sum(*ends, recipe.max_lag_samples))


def test_whitening_divides_by_the_components_mean_smoothed_amplitude(backend):
    recipe = recipe_of(**SLOW, normalise="none", whiten_width=0.001)
    samples = noise((2, 3, recipe.day_samples)) * np.array([1, 5, 0.2])[:, None]
    samples += np.roll(samples, 1, axis=-1)
    cut = samples[..., :4200].reshape(2, 3, 7, 600) * recipe.window_taper()
    spectra = np.fft.rfft(cut, recipe.fft_length)[..., :-1]
    box = np.ones(2 * round(0.0005 * recipe.fft_length / recipe.rate_hz) + 1)
    smooth = np.apply_along_axis(np.convolve, -1, np.abs(spectra).mean(axis=1), box, "same")
    smooth /= np.convolve(np.ones(spectra.shape[-1]), box, "same")
    hz = np.fft.rfftfreq(recipe.fft_length, 1 / recipe.rate_hz)[:-1]
    white = spectra / smooth[:, None] * band_response(hz, recipe.band_s, recipe.rate_hz)
    second = along(white[1], pairs_of(2).back_azimuth_deg[0] + 180)
    ours = engine(backend, recipe, samples)
    for name in ("ZZ", "ZT"):
        circle = np.fft.irfft((white[0, 0].conj() * second[name[1]]).sum(axis=0), recipe.fft_length)
        assert_close(ours[name][0], np.roll(circle, 150)[:301])


def test_missing_seconds_at_a_windows_ends_or_under_the_limit_are_tolerated():
    valid = np.ones((1, 86400), bool)
    valid[0, :2] = valid[0, 5000:5010] = valid[0, -3:] = False
    assert np.flatnonzero(~usable_windows(valid, recipe_of())[0]).tolist() == [1]
    assert usable_windows(valid, recipe_of(max_gap=10))[0].all()
    assert not usable_windows(valid, recipe_of())[1].any()


@pytest.mark.parametrize("components", ["ZNE", "Z"])
def test_a_station_with_itself_is_an_unwhitened_direct_sum(backend, components):
    plain = SLOW | {"normalise": "none", "components": components}
    recipe, pairs = recipe_of(**plain, self=True), pairs_of(4, own=True)
    samples = noise((4, len(components), recipe.day_samples))
    samples += np.roll(samples[:, ::-1], 3, axis=-1)
    ours, windows = engine(backend, recipe, samples), filtered_windows(recipe, samples)
    is_own = pairs.station1 == pairs.station2
    assert pairs.station1[is_own].tolist() == [0, 1, 2, 3]
    for name, paths in engine(backend, recipe_of(**plain), samples).items():
        np.testing.assert_array_equal(ours[name][~is_own], paths)
        for own, motion in zip(ours[name][is_own], windows, strict=True):
            first, second = (motion["ZRT".index(letter)] for letter in name)  # north and east
            assert_close(own, direct_sum(first, second, recipe.max_lag_samples))


def test_phase_correlation_equals_its_definition(backend):
    """Schimmel's (1999), of power 2: the mean of |a + b|² - |a - b|² over unit phasors, by 4."""
    recipe = recipe_of(**PLAIN | {"normalise": "phase"}, components="Z")
    samples = noise((2, 1, recipe.day_samples))
    samples[0, 0, 2000:2050] *= 1e4  # which a phase does not see
    analytic = hilbert(samples[:, 0], 5120)[:, : recipe.day_samples]
    phasors = analytic / np.abs(analytic)
    a, b = filtered_windows(recipe, phasors.real) + 1j * filtered_windows(recipe, phasors.imag)
    shifted = (np.roll(b, -lag, axis=-1) for lag in range(-150, 151))
    expected = [(abs(a + late) ** 2 - abs(a - late) ** 2).sum() / 4 for late in shifted]
    assert_close(engine(backend, recipe, samples)["ZZ"][0], np.array(expected))
