"""`hk` from files to its table and figures, on simulated and real stations."""

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.models.sediment import crust1_sediment, read_sediment
from seisgpu.io.receivers.hk_surfaces import read_portrait
from tests.support.receivers import STUDY_SEDIMENT, crust, synthetic, write_sac

HEADER = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n"
ELEVATIONS_M = [0, 600, 1400, 2000]


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    """Four stations whose Moho follows the elevation, and one with two traces."""
    folder = tmp_path_factory.mktemp("array")
    for number, metres in enumerate(ELEVATIONS_M):
        traces = synthetic(crust(32 + 5e-3 * metres, 1.7 + 0.04 * number), 8, 0.02)
        write_sac(
            folder, traces, f"S{number}", stel=metres, stla=38.0 + number, stlo=110.0 + number**2
        )
    return write_sac(folder, synthetic(crust(), 2), "Z$^$")


def only_row(source, **settings):
    (row,) = seisgpu.hk(source, backend="cpu", **settings).itertuples()
    return row


def test_an_array_gives_its_table_trend_and_figures(cli, array, tmp_path):
    outcome = cli("hk", array, "--out", tmp_path / "hk.csv", "--backend=cpu")
    table = pd.read_csv(tmp_path / "hk.csv")
    assert " ".join(table.columns[:10]) == (
        "station lat lon h_km h_sigma kappa kappa_sigma poisson count status"
    )
    assert list(table["status"]) == ["ok"] * 4 + ["too few receiver functions"]
    assert list(table["h_km"][:4]) == pytest.approx([32, 35, 39, 42], abs=0.21)
    assert list(table["poisson"][:4]) == pytest.approx([0.2354, 0.2534, 0.2694, 0.2838], abs=0.005)
    assert table["h_residual_km"].abs().max() < 0.2
    assert "Moho depth against elevation" in outcome.err
    figures = seisgpu.plot(tmp_path / "hk.csv", select="S1")
    assert [x.stem for x in figures] == [
        "hk-maps",
        "hk-grids",
        "hk-elevation",
        "hk-surface-XX.S1",
        "hk-scatter",
    ]


def test_a_surface_of_another_run_is_not_drawn(array, tmp_path, caplog):
    table = seisgpu.hk(array / "S0*", tmp_path / "hk.csv", backend="cpu")
    table.assign(h_km=50).to_csv(tmp_path / "hk.csv", index=False)
    assert [path.stem for path in seisgpu.plot(tmp_path / "hk.csv")] == ["hk-scatter"]
    assert "does not hold the table's result" in caplog.text


def test_the_gpu_path_gives_the_same_crust(tmp_path, simulated_gpu):
    write_sac(tmp_path, synthetic(crust(40, 1.78, STUDY_SEDIMENT), 4))
    on_gpu, on_cpu = (seisgpu.hk(tmp_path, backend=x, basin_fit="never") for x in ("gpu", "cpu"))
    pd.testing.assert_frame_equal(on_gpu, on_cpu, rtol=0.02)


def test_given_layers_correct_the_studys_station(cli, tmp_path):
    folder = write_sac(tmp_path / "sac", synthetic(crust(40, 1.78, STUDY_SEDIMENT)))
    (tmp_path / "layers.csv").write_text(
        f"{HEADER}0.5,2.5,1.07,2.11\n2.5,4.5,2.51,2.4\n0,6.3,3.5,2.8"
    )
    cli("hk", folder, "--sediment", tmp_path / "layers.csv", "--out", tmp_path / "hk.csv")
    row = pd.read_csv(tmp_path / "hk.csv").iloc[0]
    assert (row["status"], row["sediment_km"]) == ("ok", 3)
    assert row["h_km"] == pytest.approx(40, abs=0.5)
    assert row["kappa"] == pytest.approx(1.78, abs=0.02)


def test_stations_may_have_layers_of_their_own():
    table = pd.DataFrame({"station": ["XX.A", "b", None], "thickness_km": [1, 2, 3]})
    at = read_sediment(table.assign(vp_km_s=3.0, vs_km_s=1.5), ["XX.A"])
    assert [at(name, 0, 0)[0, 0] for name in ("XX.A", "XX.B", "YY.A")] == [1, 2, 3]
    with pytest.raises(InputError, match="names none of the stations"):
        read_sediment(table[:2].assign(vp_km_s=3.0, vs_km_s=1.5), ["XX.C"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("500,2.5,1.07,2.1", "not sediment"),
        ("1,2.5,1,2\n34,6.3,3.6,2.8\n0,8,4.5,3.3", "not sediment"),
        ("1,2500,1070,2.1", "give km/s"),
        ("1,1.07,2.5,2.1", "column order"),
        ("1,1.5,0,1", "water"),
        ("-1,2.5,1,2", "zero or more"),
        ("1,2.5,1,2\n,4,2,2.3", "zero or more"),
    ],
)
def test_impossible_sediment_is_refused(array, tmp_path, rows, message):
    (tmp_path / "layers.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=message):
        seisgpu.hk(array, sediment=tmp_path / "layers.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--weights=1,0,0"], "--weights"),
        (["--vp=6300"], "--vp"),
        (["--h-step=1e-6"], "at most"),
        (["--gauss=1"], "change --gauss"),
        (["--min-count=50"], "lower --min-count"),
        (["--crust1=a", "--sediment=b"], "Leave one out"),
    ],
)
def test_a_run_that_cannot_work_says_why_and_writes_nothing(cli, array, tmp_path, flags, message):
    outcome = cli("hk", array, "--out", tmp_path / "hk.csv", *flags)
    assert outcome.status
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_crust1_gives_the_cells_sediment(real_data):
    at = crust1_sediment(real_data / "crust1")
    assert at("", 39.2, 116.9)[:, 0].sum() == pytest.approx(2.7)  # from +0.03 to -2.67 km
    assert np.array_equal(at("", 39.2, 116.9), at("", 39.9, 116.1 - 360))
    assert at("", np.nan, 0) is None


@pytest.mark.parametrize(
    ("files", "h_km", "kappa"),
    [("rf-mdj", 34.9, 1.84), ("rf-kul/pp.*.ri", 31.0, 1.74), ("joint-snu", 29.5, 1.735)],
)
def test_real_stations_match_their_references(real_data, files, h_km, kappa):
    row = only_row(real_data / files)
    assert row.status == "ok"
    assert row.h_km == pytest.approx(h_km, abs=1)
    assert row.kappa == pytest.approx(kappa, abs=0.04)


def test_the_surface_is_that_of_zhus_program(real_data, tmp_path):
    grid = {"h_range": "20,60", "h_step": 0.5, "kappa_range": "1.5,2", "kappa_step": 0.01}
    only_row(real_data / "rf-kul/pp.*.ri", out=tmp_path / "hk.csv", weights="0.7,0.2,0.1", **grid)
    # Its output is negated.
    theirs = -np.loadtxt(real_data / "rf-kul/zhu_example_out.xyz")[:, 2].reshape(51, 81)[::-1].T
    ours = read_portrait(tmp_path / "hk-surfaces.h5", "KUL").surface
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.99


def test_one_noisy_trace_is_not_believed(real_data):
    assert only_row(real_data / "rf-kul/KUL.ri", min_count=1).status != "ok"


@pytest.mark.parametrize("files", ["sac_rf_moho_lowfreq", "sac_rf_sed_highfreq", "sac_raw_zne"])
def test_a_real_basin_gives_its_moho_or_a_reason(real_data, tmp_path, files):
    source = real_data / "rf-oplo" / files
    if "raw" in files:
        seisgpu.rf(source, source := tmp_path / "rf.h5", backend="cpu")
    assert only_row(source, basin_fit="never").status == "ringing sediment"
    row = only_row(source)
    assert row.method == "waveform fit"
    assert 28 <= row.h_km <= 34 if row.status == "ok" else row.status.startswith("ringing")


def test_a_section_shows_the_stations_beside_its_line(caplog):
    places = {"lat": [0, 0.1, 0, 2, 0], "lon": [0.5, 1, 3, 2, 5], "h_km": [30, 35, 40, 45, 50]}
    table = pd.DataFrame(places).assign(station=list("ABCDE"), kappa=1.75, h_sigma=1)
    upper = seisgpu.figures(table, section=(0, 0, 0, 4))["section-A"].axes[0]
    along_km, h_km = upper.lines[0].get_data()
    assert list(h_km) == [30, 35, 40]
    assert list(along_km) == pytest.approx(111.32 * np.array([0.5, 1, 3]), rel=1e-3)
    assert "section-A" not in seisgpu.figures(table, section=(10, 0, 10, 4))
    assert "No accepted station lies within" in caplog.text
