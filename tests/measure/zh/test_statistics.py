import numpy as np
import pandas as pd
import pytest

from seisgpu.measure.zh.settings import ZhSettings
from seisgpu.measure.zh.statistics import Ratios, station_table


def table_of(by_station, **settings):
    """Each station's values (row, period), with a relative error of 3%."""
    zh = np.concatenate(by_station)
    station = np.repeat(np.arange(len(by_station)), [len(x) for x in by_station])
    stations = pd.DataFrame({"station": list("ABCD")[: len(by_station)], "lat": 0.0, "lon": 0.0})
    chosen = ZhSettings.parse({"periods": list(range(10, 10 + zh.shape[1]))} | settings)
    return station_table(stations, Ratios(station, zh, np.full(zh.shape, 0.03)), chosen)


def test_the_studys_statistics():
    draws = np.random.default_rng(0)
    good, wide, patchy = (draws.normal(1.2, x, (100, 10)) for x in (0.05, 0.3, 0.05))
    patchy[19:, 4:] = np.nan
    table = table_of([good, wide, patchy, good[:0]], outlier_sigmas=0)
    status = table["status"].to_numpy().reshape(4, 10)
    assert list(status[:, 0]) == ["ok", "values scatter", "too few periods", "too few values"]
    assert status[2, 4] == "too few values"
    np.testing.assert_allclose(table["zh"][:10], good.mean(axis=0))
    np.testing.assert_allclose(table["zh_sigma"][:10], 1.5 * good.std(axis=0, ddof=1), rtol=0.01)


def test_a_wild_value_is_left_out_unless_all_are_asked_for():
    values = np.append(np.linspace(1.15, 1.25, 30), 5.0)[:, None]
    trimmed, whole = table_of([values]).iloc[0], table_of([values], outlier_sigmas=0).iloc[0]
    assert (trimmed["count"], trimmed["zh"]) == (30, pytest.approx(1.2))
    assert (whole["count"], whole["status"]) == (31, "values scatter")


def test_a_lone_value_takes_its_uncertainty_from_its_snr():
    row = table_of([np.array([[2.0]])], min_count=1).iloc[0]
    assert row["zh_sigma"] == pytest.approx(1.5 * 0.03 * 2)
