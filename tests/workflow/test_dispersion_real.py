"""Real stacks, against other programs' picks and against each other."""

import numpy as np
import pandas as pd
import pytest

import seisgpu


def kept(stacks, periods, **settings):
    table = seisgpu.dispersion(stacks, periods=periods, backend="cpu", **settings)
    return table[table["status"] == "ok"]


def test_aftan_example(real_data):
    stack = real_data / "aftan" / "COR_TA.M14A_TA.M17A.SAC"
    ours = kept(stack, "8:20:0.5")
    assert len(ours) == 25
    for which in "12":
        _, _, period_s, group_km_s, phase_km_s, *_ = np.loadtxt(f"{stack}_{which}_DISP.1").T
        for name, theirs, limit in (("phase", phase_km_s, 0.005), ("group", group_km_s, 0.02)):
            expected = np.interp(ours["period_s"], period_s, theirs)
            assert ours[f"{name}_km_s"].to_numpy() == pytest.approx(expected, rel=limit)


def test_feidong_against_its_published_picks(real_data):
    folder = real_data / "feidong"
    differences = []
    for pair, ours in kept(folder / "CFs", "2:4:0.1").groupby(["station1", "station2"]):
        if (path := folder / "disp" / "CDisp.T.{}_{}.dat".format(*pair)).exists():
            rows = np.loadtxt(path, skiprows=2)
            theirs = pd.Series(rows[:, 1], rows[:, 0])[rows[:, 1] > 0]
            differences.append(ours.set_index("period_s")["phase_km_s"] / theirs - 1)
    difference = pd.concat(differences).dropna().abs()
    assert len(difference) > 70
    assert difference.median() < 0.01
    assert difference.max() < 0.04


def test_usarray_paths_of_every_length_agree(real_data):
    table = kept(real_data / "usarray-stacks", "10:40:5", second_pass=False)
    by_period = table.groupby("period_s")["phase_km_s"]
    cycles = table["distance_km"] / (table["period_s"] * table["phase_km_s"])
    anomaly = table["phase_km_s"] / by_period.transform("median") - 1
    assert by_period.size()[[10, 15, 20]].min() > 50
    assert table["distance_km"].max() > 1100
    assert anomaly.abs().max() < 0.04
    assert (anomaly * cycles)[table["period_s"] >= 20].abs().max() < 0.5


def test_california_gives_what_ancc_stacks_give(real_data, tmp_path):
    folder = real_data / "california"
    seisgpu.correlate(folder / "seed", out=tmp_path / "ccf.h5", backend="cpu")
    ours, theirs = (kept(x, "8:30:2") for x in (tmp_path / "ccf.h5", folder / "ancc-stacks"))
    both = ours.merge(theirs, on=["station1", "station2", "period_s"])
    difference = (both["phase_km_s_x"] / both["phase_km_s_y"] - 1).abs()
    assert len(both) > 70
    assert difference.median() < 0.002
    assert difference.max() < 0.015


def test_swiss_pair_follows_the_regional_curves(real_data, tmp_path):
    folder, store = real_data / "swiss-pair", tmp_path / "ccf.h5"
    seisgpu.correlate(folder, out=store, response=False, backend="cpu")
    for wave in ("rayleigh", "love"):
        ours = kept(store, "6:12:1", wave=wave)
        regional = np.interp(
            1 / ours["period_s"], *np.loadtxt(folder / f"Average_phase_velocity_{wave}").T
        )
        assert len(ours) == 7
        assert ours["phase_km_s"].to_numpy() == pytest.approx(regional, rel=0.04)


@pytest.mark.parametrize(
    ("component", "wave", "share", "median"),
    [
        ("ZZ", "rayleigh", 0.85, 0.003),
        ("RR", "rayleigh", 0.8, 0.0035),
        ("TT", "love", 0.84, 0.0045),
    ],
)
def test_sweden_down_to_one_wavelength(real_data, component, wave, share, median):
    theirs = pd.read_csv(real_data / "sweden/published-picks.csv").query("component == @component")
    ours = kept(
        real_data / "sweden" / component,
        theirs["period_s"].unique(),
        wave=wave,
        component=component,
    )
    ours = ours.assign(**{end: ours[end].str.lower() for end in ("station1", "station2")})
    both = theirs.merge(ours, on=["station1", "station2", "period_s"], suffixes=("", "_ours"))
    difference = (both["phase_km_s_ours"] / both["phase_km_s"] - 1).abs().dropna()
    assert len(difference) > share * len(theirs)
    assert difference.median() < median
    assert (difference * both["phase_cycles"]).max() < 0.4
