import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.measure.zh.comparison import DISAGREES, combine


def curve(zh, period_s=(10, 14, 18), station="XX.A", **columns):
    usual = {"lat": 1.0, "lon": 2.0, "zh_sigma": 0.1, "count": 25, "status": "ok"}
    return pd.DataFrame({"station": station, "period_s": period_s, "zh": zh} | usual | columns)


def test_values_are_weighted_by_their_uncertainties_and_single_ones_are_kept():
    noise = curve(1.0, status=["ok", "ok", "values scatter"])
    table = combine(noise, curve(1.05, (14, 18, 30), zh_sigma=0.2), 10)
    assert table["period_s"].tolist() == [10, 14, 18, 30]
    assert table["zh"].tolist() == pytest.approx([1.0, 1.01, 1.05, 1.05])
    assert table["zh_sigma"].tolist() == pytest.approx([0.1, np.sqrt(0.008 + 0.0004), 0.2, 0.2])
    assert table["count"].tolist() == [25, 50, 25, 25]
    assert (table["status"] == "ok").all()


@pytest.mark.parametrize(
    ("earthquake", "status"),
    [
        (curve(1.2), DISAGREES),
        (curve(1.2, (11, 15, 19)), DISAGREES),
        (curve(1.08), "ok"),
        (curve(1.2, zh_sigma=0.3, count=3), "ok"),
        (curve(2.0, (40, 50, 60)), "ok"),
    ],
    ids=["apart", "other periods", "near", "uncertain", "no overlap"],
)
def test_a_station_disagrees_when_the_difference_is_large_and_significant(earthquake, status):
    assert set(combine(curve(1.0), earthquake, 10)["status"]) == {status}


def test_a_row_that_both_reject_keeps_its_reason():
    rejected = curve(1.0, status="too few values")
    table = combine(pd.concat([rejected, curve(1.1, station="XX.B")]), rejected, 10)
    assert table["status"].tolist() == ["too few values"] * 3 + ["ok"] * 3


def test_tables_that_cannot_be_compared_are_refused():
    with pytest.raises(InputError, match="share no station"):
        seisgpu.zh(curve(1.0), compare=curve(1.0, station="B"))
    with pytest.raises(InputError, match=r"XX\.A twice at 10 s"):
        seisgpu.zh(curve(1.0, (10, 10)), compare=curve(1.0))
    with pytest.raises(InputError, match="--compare"):
        seisgpu.zh(curve(1.0))


def test_earthquakes_may_only_reject_stations():
    agreed = seisgpu.zh(curve(1.04, (10, 20, 40)), compare=curve(1.0, (10, 20)), combine=False)
    assert agreed["status"].tolist() == ["ok", "ok", "from earthquakes only"]
    assert agreed["zh"][:2].tolist() == pytest.approx(curve(1.0, (10, 20))["zh"].tolist())
    apart = seisgpu.zh(curve(1.5), compare=curve(1.0), combine=False)
    assert set(apart["status"]) == {"noise and earthquakes disagree"}
