"""`seisgpu invert` on files: what it reads, what it writes, and how it survives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.inversion.mcmc import batches
from tests.support.cluster import local_cluster
from tests.support.offloaded import all_in_workers
from tests.support.sites import BASIN, PRIOR, curves_of, draw_crust

PERIODS_S = np.array([6.0, 10, 16, 25, 40])
QUICK = {"samples": 3000, "chains": 16}


@pytest.fixture(scope="module")
def curves():
    rng = np.random.default_rng(0)
    layers = [draw_crust(rng).layers() for _ in range(5)]
    table = curves_of(layers, PERIODS_S, {"phase": 0.03, "group": 0.05, "zh": 0.03})
    return table.assign(lat=39.5, lon=np.repeat(np.arange(112.5, 117), len(PERIODS_S)))


@pytest.fixture(scope="module")
def plain(curves):
    return seisgpu.invert(curves, **QUICK, threads=1)


def test_the_command_writes_profiles_samples_and_figures(cli, curves, tmp_path):
    curves.query("site == 's0'").to_csv(tmp_path / "curves.csv", index=False)
    out = tmp_path / "profiles.nc"
    done = cli("invert", tmp_path / "curves.csv", "--moho", 35, "--flat", "--out", out)
    assert done.status == 0
    assert "1 converged" in done.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["curves.csv", "profiles.nc"]

    site = xr.load_dataset(out).sel(site="s0")
    assert site["rhat"] < 1.05
    assert site["ess"] >= 400
    assert site["chi2"] < 1
    assert site.attrs["format_version"] == 1
    for estimator in ("best", "last", "threshold"):
        assert (abs(site[f"vs_{estimator}"] - site["vs_mean"]) / site["vs_std"]).mean() < 0.6
    samples = xr.load_dataset(out, group="posterior")["moho_km"]
    assert samples.dims == ("chain", "draw", "site")
    assert 25 <= samples.min() < samples.max() <= 45
    assert samples.mean() == pytest.approx(float(site["moho_mean"]), rel=1e-5)
    assert seisgpu.plot(out)[0].stat().st_size > 20_000


def test_no_digit_depends_on_worker_processes(curves, plain, monkeypatch):
    monkeypatch.setattr(batches, "_WORTH_PROCESSES", 0)
    with all_in_workers(monkeypatch) as sent:
        xr.testing.assert_identical(seisgpu.invert(curves, **QUICK, threads=2), plain)
    assert sent == {"sample_batch"}


def test_tempering_leaves_a_single_mode_as_it_is(curves):
    usual, wide = (
        seisgpu.invert(curves, select="s0", tempering=on, flexible=False) for on in (False, True)
    )
    assert wide["models_evaluated"] > usual["models_evaluated"] + 30_000
    assert (abs(wide["vs_mean"] - usual["vs_mean"]) / usual["vs_std"]).max() < 0.3


def test_a_spent_budget_says_so(curves, caplog):
    with caplog.at_level("INFO", "seisgpu"):
        profiles = seisgpu.invert(curves, **QUICK, select="s1")
    assert profiles["status"] == "not converged"
    assert "Kept 1 of 1 sites." in caplog.text
    assert 2500 < profiles["models_evaluated"] <= 3000
    assert "Raise --samples" in caplog.text


def test_the_seed_alone_decides_the_result(curves, plain):
    xr.testing.assert_identical(seisgpu.invert(curves, **QUICK, threads=3), plain)
    backwards = seisgpu.invert(curves[::-1], **QUICK, threads=2)
    xr.testing.assert_identical(backwards.sel(site=plain["site"]), plain)
    assert (seisgpu.invert(curves, **QUICK, seed=1)["moho_mean"] != plain["moho_mean"]).all()


def test_dask_workers_give_the_same_result(curves, plain):
    with local_cluster() as cluster:
        spread = seisgpu.invert(curves, **QUICK, scheduler=cluster.scheduler_address)
    xr.testing.assert_identical(spread, plain)


def test_the_cuda_path_samples_the_same_posterior(simulated_gpu):
    curves = curves_of([BASIN.layers()], PERIODS_S[1:], {"phase": 0.06})
    device, host = (
        seisgpu.invert(curves, **PRIOR, backend=name, surrogate=False, samples=25_000, chains=16)
        for name in ("gpu", "cpu")
    )
    assert (abs(device["vs_mean"] - host["vs_mean"]) / host["vs_std"]).max() < 0.4
    np.testing.assert_allclose(device["vs_std"].mean(), host["vs_std"].mean(), rtol=0.1)


@pytest.fixture
def launches(monkeypatch):
    """Counts launches, and interrupts the run at number `launches.stop`."""

    def advance(*arguments, real=batches.advance):
        advance.count += 1
        if advance.count == advance.stop:
            raise KeyboardInterrupt
        real(*arguments)

    advance.count, advance.stop = 0, None
    monkeypatch.setattr(batches, "advance", advance)
    monkeypatch.setattr(batches, "CHECKPOINT_EVERY_S", 0)
    return advance


def test_an_interrupted_run_resumes_to_the_same_result(curves, plain, tmp_path, launches):
    seisgpu.invert(curves, **QUICK, threads=1)
    whole, out = launches.count, tmp_path / "profiles.nc"
    launches.count, launches.stop = 0, whole // 2
    with pytest.raises(KeyboardInterrupt):
        seisgpu.invert(curves, out, **QUICK, threads=1)
    assert not out.exists()
    xr.testing.assert_equal(seisgpu.invert(curves, out, **QUICK, threads=1), plain)
    assert launches.count <= whole + 2


def test_changed_data_are_not_resumed(curves, plain, tmp_path, launches):
    launches.stop = 30
    with pytest.raises(KeyboardInterrupt):
        other = curves.assign(phase_km_s=1.02 * curves["phase_km_s"])
        seisgpu.invert(other, tmp_path / "profiles.nc", **QUICK, threads=1)
    xr.testing.assert_equal(seisgpu.invert(curves, tmp_path / "profiles.nc", **QUICK), plain)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("phase_km_s", 3200, "check the unit"),
        ("phase_sigma", 0, "above zero"),
        ("wave", "lamb", "lamb"),
        ("period_s", np.nan, "no period_s"),
    ],
)
def test_one_bad_site_is_reported_and_skipped(curves, caplog, column, value, words):
    spoilt = curves.copy()
    spoilt.loc[7, column] = value
    profiles = seisgpu.invert(spoilt, **QUICK, select="s0,s1")
    assert words in profiles["status"].sel(site="s1").item()
    assert "Skipped s1" in caplog.text
    assert profiles["vs_mean"].sel(site="s1").isnull().all()
    alone = seisgpu.invert(curves, **QUICK, select="s0")
    np.testing.assert_array_equal(profiles["vs_mean"][0], alone["vs_mean"][0])


def test_a_wrong_prior_and_unfitted_data_are_flagged(caplog):
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.005})
    profiles = seisgpu.invert(curves, **PRIOR | {"moho": 60, "moho_range": 4}, samples=20_000)
    assert "moho_km low" in profiles["prior_edge"].item()
    assert "presses on its prior's edge" in caplog.text
    assert "not fitted" in caplog.text


def test_paths_give_each_pair_and_the_mean(curves):
    paths = curves.drop(columns=["site", "zh", "zh_sigma"]).assign(
        station1="XX.A", station2="XX." + curves["site"], status="ok"
    )
    paths.loc[:2, ["phase_km_s", "status"]] = 9.0, "low snr"
    profiles = seisgpu.invert(paths, **QUICK)
    assert profiles["site"].values.tolist() == ["mean", *(f"XX.A_XX.s{n}" for n in range(1, 5))]
    expected = paths.query("status == 'ok'").groupby("period_s")["phase_km_s"].mean()
    np.testing.assert_allclose(profiles["phase_observed"].sel(site="mean"), expected, rtol=1e-6)


def test_surf96_is_read_with_its_overtones(tmp_path):
    rows = [f"SURF96 R C X 0 {period} {3 + period / 50} 0.02" for period in PERIODS_S]
    rows += ["SURF96 R C X 1 10 4.4 0.02", "SURF96 L U X 0 10 3.1 0.05"]
    (tmp_path / "disp.d").write_text("\n".join(rows))
    site = seisgpu.invert(tmp_path / "disp.d", **QUICK).isel(site=0)
    np.testing.assert_allclose(site["phase_observed"], 3 + PERIODS_S / 50, rtol=1e-6)
    assert site["love_group_observed"].sel(period=10) == pytest.approx(3.1)
    assert site["mode1_phase_observed"].sel(period=10) == pytest.approx(4.4)
    assert "mode1_phase_observed" not in seisgpu.invert(tmp_path / "disp.d", max_mode=0, **QUICK)


def test_centres_come_from_crust1_then_a_grid_then_hk(curves, real_data):
    grid = xr.Dataset(
        {"moho": (("latitude", "longitude"), [[44.0, 46.0]])},
        {"latitude": [39.5], "longitude": [112.5, 113.5]},
    )
    hk = pd.DataFrame({"station": ["s1"], "h_km": [29.0]})
    profiles = seisgpu.invert(
        curves, crust1=real_data / "crust1", centres=grid, hk=hk, moho_range=0, **QUICK
    )
    np.testing.assert_allclose(profiles["moho_mean"][[0, 1, 4]], [44, 29, 38.04], atol=0.05)


def test_a_second_pass_frees_the_sediment_from_a_wrong_centre():
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.01, "zh": 0.01})
    keywords = PRIOR | {"sediment": None, "sediment_range": 1, "samples": 20_000}
    centres = pd.DataFrame({"site": ["s0"], "sediment_km": [0.3]})
    once, twice = (
        seisgpu.invert(curves, centres=centres, recentre=again, **keywords)["sediment_p95"]
        for again in (False, True)
    )
    assert once <= 1.3 < 1.7 < twice


def test_only_the_second_pass_is_held_to_the_least_number_of_models():
    curves = curves_of([BASIN.layers()], PERIODS_S, {"phase": 0.03})
    keywords = PRIOR | {"sediment": None, "min_samples": 100_000, "samples": 500_000, "chains": 16}
    profiles = seisgpu.invert(curves, recentre=True, **keywords | {"flexible": False})
    assert profiles["status"] == "ok"
    assert 105_000 < profiles["models_evaluated"] < 190_000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--samples", "600", "--chains", "64"], "too few"),
        (["--moho", "95", "--depth", "100"], "leaves no mantle"),
        (["--select", "nowhere"], "matches no site"),
        (["--anisotropy"], "Rayleigh and Love"),
        (
            ["--crust-top-vs", "4.5", "--crust-base-vs", "3", "--monotonic", "crust"],
            "no model meets",
        ),
        (["--min-periods", "9"], "--min-periods"),
        (["--crust1", "absent"], "crust1.bnds"),
    ],
)
def test_an_impossible_run_gives_one_message_and_no_file(cli, curves, tmp_path, flags, words):
    curves.to_csv(tmp_path / "curves.csv", index=False)
    done = cli("invert", tmp_path / "curves.csv", "--out", tmp_path / "profiles.nc", *flags)
    assert done.status == 1
    assert words in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["curves.csv"]


def test_north_china_agrees_with_the_published_model(real_data):
    table = pd.read_csv(real_data / "north-china" / "curves.csv")
    table = table[table["site"].isin(table["site"].unique()[::85])]
    profiles = seisgpu.invert(table, crust1=real_data / "crust1")
    assert (profiles["status"] == "ok").all()
    published = pd.read_csv(real_data / "north-china" / "published-vs.csv")
    published = published.set_index(["site", "depth_km"])["vs_km_s"].to_xarray()
    difference = profiles["vs_mean"] - published.rename(depth_km="depth")
    for depths in (slice(10, 20), slice(60, 80)):
        assert abs(difference.sel(depth=depths)).median() <= 0.1


def test_a_site_that_converges_early_still_takes_its_least_budget():
    curves = curves_of([BASIN.layers()], np.arange(6.0, 41, 4), {"phase": 0.03})
    given = {"flexible": False, "moho": 33, "min_ess": 100}
    early = seisgpu.invert(curves, **given)["models_evaluated"].item()
    late = seisgpu.invert(curves, min_samples=3 * early, **given)
    assert late["status"] == "ok" and 3 * early <= late["models_evaluated"] < 4 * early
