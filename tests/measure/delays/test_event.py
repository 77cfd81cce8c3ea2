import numpy as np
import pytest

from seisgpu.measure.delays.event import BANDS, NO_WAVE, PAIRS, RECORDS, measure_event
from seisgpu.measure.delays.settings import DelaySettings
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from tests.support.earthquakes import RAYLEIGH, array_of, records_of, square_array, vertical_field

FIELD = vertical_field(square_array(6, 60), 1, noise=0.002)
SETTINGS = DelaySettings.parse({"periods": "25,60,120"})


def assert_true_times(records, event, periods_s, cycles=0.005):
    for period_s, front in zip(periods_s, event.fronts, strict=True):
        late_s = front.time_s - records.distance_km / RAYLEIGH.phase_at(period_s)
        assert np.nanmax(np.abs(late_s - np.nanmean(late_s))) < cycles * period_s


def test_times_and_amplitudes_of_a_known_wave(backend):
    records = records_of(FIELD, 0)
    gain = np.linspace(1, 3, 36, dtype=np.float32)
    scaled = records._replace(samples=records.samples * gain[:, None])
    event, tally = measure_event(scaled, array_of(FIELD), SETTINGS, backend)
    assert_true_times(records, event, SETTINGS.periods_s)
    true = np.log(gain / np.sqrt(np.sin(records.distance_km / 6371)))
    assert max(np.std(front.log_amplitude - true) for front in event.fronts) < 0.01
    assert +tally[PAIRS] == {"ok": 3 * len(array_of(FIELD).pair_km)}


@pytest.mark.parametrize("distance_deg", [20, 45, 155])
def test_the_window_follows_the_wave_from_near_and_far(cpu, distance_deg):
    events = shallow_events(1, FIELD.stations, (distance_deg, distance_deg))
    field = EarthquakeField(FIELD.stations, events, RAYLEIGH, None, "Z", 0.25, (14, 200), noise=0)
    records = records_of(field, 0)
    event, _ = measure_event(records, array_of(field), SETTINGS, cpu)
    assert_true_times(records, event, SETTINGS.periods_s)
    for period_s, front in zip(SETTINGS.periods_s, event.fronts, strict=True):
        zero_s, slope_s_km, reach_s = front.window_s
        miss_s = zero_s + records.distance_km * (slope_s_km - 1 / RAYLEIGH.group_at(period_s))
        assert np.abs(miss_s).max() < 0.2 * reach_s


def test_dead_noisy_short_and_spiked_records_are_counted_and_do_no_harm(cpu):
    records, random = records_of(FIELD, 0), np.random.default_rng(0)
    records.samples[3] = 0
    records.samples[14] = 1e-3 * random.standard_normal(records.samples.shape[1])
    records.samples[20, 10] = 1.0
    records.span_s[30, 1] = records.distance_km[30] / 3.8
    event, tally = measure_event(records, array_of(FIELD), SETTINGS, cpu)
    assert tally[RECORDS] == {"ok": 35, "dead channel": 1}
    assert tally[BANDS]["gap in the window, or record too short"] == 3
    assert tally[BANDS]["low snr"] >= 3
    for front in event.fronts:
        assert np.isnan(front.time_s[[3, 14, 30]]).all()
        assert np.isfinite(front.time_s).sum() >= 32
        front.time_s[20] = np.nan
    assert_true_times(records, event, SETTINGS.periods_s)


def test_noise_alone_or_a_wrong_origin_time_gives_no_wavefront(cpu):
    records = records_of(FIELD, 0)
    hiss = np.random.default_rng(0).standard_normal(records.samples.shape, np.float32)
    event, _ = measure_event(records._replace(samples=hiss), array_of(FIELD), SETTINGS, cpu)
    assert all(isinstance(front, str) for front in event.fronts)
    early = records._replace(start_s=records.start_s - records.distance_km.mean() / 8)
    assert measure_event(early, array_of(FIELD), SETTINGS, cpu)[0].fronts[1] == NO_WAVE
