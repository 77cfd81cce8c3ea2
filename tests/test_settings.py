"""Settings as users type them."""

from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.errors import InputError
from seisgpu.settings import Interval, Names, Periods, Settings, flag_of, setting


class Example(Settings):
    max_lag_s: float = setting(100.0, "Longest lag.", unit="s", gt=0)
    periods_s: Periods = setting((10.0,), "Periods.", unit="s")
    band_s: Interval = setting((5.0, 50.0), "Band.", unit="s")
    select: Names = setting((), "Stations.")
    stack: Literal["linear", "pws"] = setting("linear", "Stack.")


@pytest.mark.parametrize(
    ("given_periods", "periods"),
    [
        ("8:14:2", (8, 10, 12, 14)),
        ("8:13:2", (8, 10, 12)),
        ("0.1:0.3:0.1", (0.1, 0.2, 0.3)),
        ("5, 8:10:2,20", (5, 8, 10, 20)),
        (7, (7,)),
        (np.array([6, 9]), (6, 9)),
        (np.float32(4), (4,)),
        (None, (10,)),
    ],
)
def test_periods_are_read_in_every_form(given_periods, periods):
    assert Example.parse({"periods": given_periods}).periods_s == periods


@given(st.integers(1, 500), st.integers(1, 50), st.integers(0, 200))
def test_a_range_ends_on_its_last_value(first, step, steps):
    last = (first + steps * step) / 100
    periods = Example.parse({"periods": f"{first / 100}:{last}:{step / 100}"}).periods_s
    assert (len(periods), periods[-1]) == (steps + 1, last)


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *[("periods", text) for text in ["", "a", "8:30", "30:8:2", "8:30:0", "0,5", "nan", "inf"]],
        *[("periods", text) for text in ["1:1e9:1", "1:inf:1", "1:5:inf"]],
        *[("max_lag", value) for value in ["-1", "nan", "long"]],
        *[("band", text) for text in ["50,5", "5", "1,2,3"]],
        ("stack", "median"),
    ],
)
def test_a_bad_value_is_refused_by_its_flag(keyword, value):
    with pytest.raises(InputError, match=f"^{flag_of(keyword)} cannot be"):
        Example.parse({keyword: value})


def test_an_unknown_keyword_gets_the_nearest():
    with pytest.raises(InputError, match="nearest is 'max_lag'"):
        Example.parse({"maxlag": 3})


def test_keywords_give_the_same_settings_back():
    chosen = Example.parse({"max_lag": "20", "select": "A, B,", "band": "2,9"})
    assert chosen.select == ("A", "B")
    assert Example.parse(chosen.keywords()) == chosen


def test_flags_drop_the_unit():
    names = ["max_lag_s", "speed_km_s", "slowness_s_km", "min_wavelengths"]
    assert list(map(flag_of, names)) == ["--max-lag", "--speed", "--slowness", "--min-wavelengths"]
