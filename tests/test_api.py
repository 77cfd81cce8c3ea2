"""The commands from Python: objects in and out, settings in sight, messages that name keywords."""

import inspect
import io
import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.catalogue import COMMANDS
from seisgpu.commands import declaration_of, function_of
from seisgpu.compute import choose_backend
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo import EARTH
from seisgpu.study.demo.noise import write_noise_archive

ROOT = Path(__file__).parents[1]
RELEASE = ROOT / "tests" / "release" / "ede82cc"
PICKS = {"periods": [6, 8, 10, 12, 14], "min_snr": 4}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    stations, backend = scattered_stations(8, 330), choose_backend("cpu")
    wave = EARTH.wave("rayleigh", stations, backend)
    field = NoiseField(stations, type(wave)(wave.period_s, wave.phase_km_s, wave.zh), None, "Z")
    return write_noise_archive(field, tmp_path_factory.mktemp("api"), 2)


@pytest.fixture(scope="module")
def stream(archive):
    return obspy.read(f"{archive.records}/*")


@pytest.fixture(scope="module")
def inventory(archive):
    return obspy.read_inventory(archive.stations)


@pytest.fixture(scope="module")
def stored(archive):
    """The store that files give, and the table that comes with it."""
    path = archive.records.parent / "ccf.h5"
    return path, seisgpu.correlate(archive.records, path, stations=archive.stations)


@pytest.fixture(scope="module")
def ccf(stream, inventory):
    return seisgpu.correlate(stream, stations=inventory)


@pytest.fixture(scope="module")
def paths(ccf):
    return seisgpu.dispersion(ccf, **PICKS)


@pytest.fixture
def keywords(flags_in_messages, monkeypatch):
    monkeypatch.setattr("seisgpu.api.as_keywords", flags_in_messages)


def assert_same_traces(found, expected, share=1e-5):
    expected = np.asarray(expected.data["ZZ"])
    np.testing.assert_allclose(found.data["ZZ"], expected, atol=share * np.abs(expected).max())


def test_a_stream_gives_the_stacks_of_its_files_and_is_not_changed(ccf, stored, stream, archive):
    assert isinstance(ccf, seisgpu.Correlations)
    assert_same_traces(ccf, seisgpu.read(stored[0]))
    assert stream == obspy.read(f"{archive.records}/*")
    assert "28 pairs of 8 stations" in repr(ccf)
    assert ccf.counts["station-days"].kept == 16


def test_traces_may_span_days_have_gaps_and_carry_their_own_metadata(stream, inventory):
    parts = stream.select(station="S00[0-2]").copy()
    gap = [parts[0].stats.starttime + seconds for seconds in (20000, 30000)]
    parts.cutout(*gap)
    merged = parts.copy().merge()
    assert len(merged) == 3 and np.ma.is_masked(merged[0].data)
    for trace in merged:
        trace.stats.coordinates = inventory.get_coordinates(trace.id)
        trace.stats.response = inventory.get_response(trace.id, trace.stats.starttime)
    assert_same_traces(seisgpu.correlate(merged), seisgpu.correlate(parts, stations=inventory))


def test_each_form_of_the_stacks_gives_the_same_picks(paths, ccf, stored):
    assert (paths["status"] == "ok").sum() > 50
    for stacks in (*stored, seisgpu.read(stored[0])):
        pd.testing.assert_frame_equal(seisgpu.dispersion(stacks, **PICKS), paths, rtol=1e-3)
    from_stream = seisgpu.dispersion(ccf.to_stream(), **PICKS)
    assert (from_stream["phase_km_s"] / paths["phase_km_s"] - 1).abs().median() < 2e-3


def test_rows_removed_from_the_table_of_pairs_are_left_out(stored):
    far = stored[1][stored[1]["distance_km"] > 150]
    picks = seisgpu.dispersion(far, **PICKS)
    assert 0 < len(far) < len(stored[1])
    assert f"of {len(far)} pairs" in seisgpu.figures(far)["section"].axes[0].get_title()
    assert len(picks) == 5 * len(far) and picks["distance_km"].min() > 150


@pytest.mark.slow
def test_the_chain_goes_on_to_a_model_and_leaves_no_file(ccf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = seisgpu.diagnose(ccf)
    paths = seisgpu.dispersion(ccf, diagnosis=faults, **PICKS)
    maps = seisgpu.tomography(paths, grid=1, smoothing=1, resolution=False)
    profiles = seisgpu.invert(
        maps, samples=500, flexible=False, select=["38N_114E", "39N_114E", "38N_115E"]
    )
    model = seisgpu.model(profiles)
    assert 2.5 < model["vs"].sel(depth=10).mean() < 4
    assert profiles.posterior.sizes["site"] == 3
    assert seisgpu.counts(model)["sites"].kept == 3
    for result, name in ((ccf, "section"), (faults, "responses"), (model, "slices")):
        assert name in seisgpu.figures(result)
    assert not list(tmp_path.iterdir())


def test_results_stay_plain_and_know_their_counts(paths, tmp_path):
    assert type(paths) is pd.DataFrame
    expected = paths["status"].value_counts().to_dict()
    for result in (paths, paths.copy(), pickle.loads(pickle.dumps(paths))):
        assert +seisgpu.counts(result)["picks"] == expected
    paths.to_csv(tmp_path / "paths.csv")
    assert seisgpu.counts(tmp_path / "paths.csv")["rows"] == expected
    assert len(pd.concat([paths, paths])) == 2 * len(paths)
    maps = seisgpu.tomography(paths, grid=1, smoothing=1, resolution=False)
    maps.to_netcdf(io.BytesIO(), engine="h5netcdf")
    assert type(maps) is xr.Dataset and seisgpu.counts(maps)["phase velocities"].kept


def test_a_store_is_read_lazily_and_indexes_as_an_array(stored, tmp_path):
    copy = tmp_path / "copy.h5"
    copy.write_bytes(stored[0].read_bytes())
    lazy = seisgpu.read(copy)
    whole = lazy.load()
    for key in (3, -1, slice(2, 9, 3), [5, 1], (2, slice(10)), ([1, 2], [7, 8]), (..., 0)):
        np.testing.assert_array_equal(lazy.data["ZZ"][key], whole.data["ZZ"][key])
    table = lazy.take([4, 2]).to_xarray()
    np.testing.assert_array_equal(table["ZZ"], whole.data["ZZ"][[4, 2]])
    assert table["distance_km"].values.tolist() == lazy.pairs["distance_km"][[4, 2]].tolist()
    copy.unlink()
    with pytest.raises(seisgpu.InputError, match="has changed"):
        lazy.data["ZZ"][0]


def test_a_large_model_is_read_when_it_is_used(monkeypatch):
    path = RELEASE / "study" / "results" / "model.nc"
    whole = seisgpu.read(path)
    monkeypatch.setattr("seisgpu.io.safe.netcdf._LARGE_BYTES", 0)
    lazy = seisgpu.read(path)
    assert not lazy["vs"].variable._in_memory
    xr.testing.assert_equal(lazy, whole)


def test_predicted_curves_convert():
    layers = np.array([[30, 6.3, 3.6, 2.8], [0, 8, 4.5, 3.3]])
    waves = seisgpu.forward(np.array([layers, layers * [1.2, 1, 1, 1]]), [10, 20, 40])
    table, dataset = waves.to_table(), waves.to_xarray()
    picked = table.query("site == 'model1' and period_s == 20")["group_km_s"].item()
    assert picked == dataset["group"].sel(model=1, period=20) == waves.group[1, 1]
    assert list(seisgpu.figures(waves)) == ["curves"]
    traces = seisgpu.synthetics(layers, [0.05, 0.07])
    np.testing.assert_array_equal(
        traces.to_xarray()["radial"].sel(slowness=0.07), traces.radial[:, 1]
    )
    assert len(traces.to_stream().select(channel="R")) == 2 and seisgpu.figures(traces.traces())
    assert "2 model(s) at 3 period(s)" in repr(waves)


def test_records_that_obspy_has_corrected_are_not_corrected_again(stream, inventory):
    raw = stream.select(station="S00[0-2]")
    corrected = raw.copy().remove_response(
        inventory, water_level=None, pre_filt=(0.002, 0.004, 0.4, 0.5)
    )
    found, expected = (
        seisgpu.correlate(x, stations=inventory).data["ZZ"] for x in (corrected, raw)
    )
    assert min(np.corrcoef(x, y)[0, 1] for x, y in zip(found, expected, strict=True)) > 0.99


def test_results_in_memory_are_exported_as_their_files_are(stored, tmp_path):
    for path in (stored[0], RELEASE / "files" / "rf.h5", RELEASE / "files" / "noise-maps.nc"):
        found = seisgpu.export(seisgpu.read(path), tmp_path / "found")
        expected = seisgpu.export(path, tmp_path / "expected")
        assert [x.read_bytes() for x in found] == [x.read_bytes() for x in expected]


def test_traces_are_collected_from_a_stream_with_no_file(ccf):
    assert_same_traces(seisgpu.collect(ccf.to_stream()), ccf)
    receivers = seisgpu.read(RELEASE / "files" / "rf.h5")
    collected = seisgpu.collect(receivers.to_stream())
    for station, traces in collected.items():
        assert len(traces.accepted()) == len(receivers[station].accepted()) > 0


def test_receiver_functions_pass_on_in_any_form(tmp_path):
    files = RELEASE / "files"
    receivers, quick = seisgpu.read(files / "rf.h5"), {"h_step": 1, "kappa_step": 0.02}
    expected = seisgpu.hk(files / "rf.h5", **quick)["h_km"]
    for given in (receivers, receivers.load(), receivers.to_stream()):
        np.testing.assert_allclose(seisgpu.hk(given, **quick)["h_km"], expected, atol=0.01)


def test_every_released_file_is_read():
    files = [x for x in RELEASE.rglob("*") if x.suffix in (".csv", ".nc", ".h5")]
    files = [x for x in files if "killed" not in str(x)]
    assert len(files) > 20
    assert all(len(seisgpu.read(file)) for file in files)
    assert seisgpu.read(RELEASE / "study/results/profiles.nc").posterior.sizes["site"]
    receivers = seisgpu.read(RELEASE / "files" / "rf.h5")
    kept = receivers.counts["station-events"].kept
    assert len(receivers.to_stream().select(channel="R")) == kept
    assert (receivers.to_xarray()["status"] == "ok").sum() == kept


@pytest.mark.parametrize("name", COMMANDS)
def test_every_setting_is_in_the_signature_and_the_help(name):
    function = getattr(seisgpu, name)
    for kind in declaration_of(name).settings:
        for keyword in seisgpu.settings.keywords_of(kind):
            assert keyword in inspect.signature(function).parameters
            assert f"\n{keyword} : " in function.__doc__
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize("name", [x for x in COMMANDS if x != "doctor"])
def test_an_input_of_the_wrong_type_is_refused_with_what_is_accepted(name, tmp_path):
    own = list(inspect.signature(function_of(name)).parameters.values())
    needed = [x.name for x in own if x.default is x.empty and x.kind is not x.VAR_KEYWORD]
    given = dict.fromkeys(needed, object())
    given |= {x: y for x, y in (("out", tmp_path / "out"), ("periods", 10)) if x in needed}
    given[own[0].name] = object()
    with pytest.raises(seisgpu.InputError, match="Give"):
        getattr(seisgpu, name)(**given)


def test_messages_name_keywords_in_python_and_flags_on_the_command_line(keywords, stored, cli):
    with pytest.raises(seisgpu.InputError, match="`min_snr` cannot be -1"):
        seisgpu.dispersion(stored[0], periods=10, min_snr=-1)
    with pytest.raises(seisgpu.InputError, match=r"be an ndarray\. Give a path, a Correlations or"):
        seisgpu.dispersion(np.zeros((3, 9)), periods=10)
    words = "dispersion", stored[0], "--out", "x.csv", "--periods", 10, "--min-snr", -1
    assert "--min-snr cannot be" in cli(*words).err


def test_warnings_name_keywords(keywords, stream, inventory, caplog):
    seisgpu.scan(stream, stations=inventory.select(station="S00[0-5]"))
    places = seisgpu.scan(stream, stations=inventory).stations[["station", "lat", "lon"]]
    seisgpu.correlate(stream.select(station="S00[0-2]"), stations=places[:2], response=False)
    assert "give `stations` with its latitude" in caplog.text
    assert "--" not in caplog.text


def test_the_example_draws_its_figure(archive, tmp_path, monkeypatch, capsys):
    words = "", f"{archive.records}/*", str(archive.stations), str(tmp_path / "ftan.png")
    monkeypatch.setattr(sys, "argv", list(words))
    runpy.run_path(ROOT / "examples" / "streams_to_dispersion.py")
    assert "Picks:" in capsys.readouterr().out
    assert (tmp_path / "ftan.png").stat().st_size > 20_000


@pytest.mark.slow
def test_mypy_passes_a_good_script_and_catches_a_misspelt_setting(tmp_path):
    from mypy import api

    # The stub alone: following its imports into every library would take a minute.
    (tmp_path / "seisgpu.pyi").write_text((ROOT / "seisgpu" / "__init__.pyi").read_text())
    (tmp_path / "script.py").write_text(
        "import seisgpu\n"
        "ccf = seisgpu.correlate('records', max_lag=300, band=[5, 50])\n"
        "seisgpu.dispersion(ccf, periods='8:16:4', wave='love')\n"
        "seisgpu.dispersion(ccf, periods=[8], min_srn=5)\n"
        "seisgpu.dispersion(ccf, periods=[8], wave='lvoe')\n"
    )
    options = "--config-file=", "--follow-imports=skip", "--ignore-missing-imports"
    files = (str(tmp_path / name) for name in ("script.py", "seisgpu.pyi"))
    said = api.run([*options, "--no-site-packages", f"--cache-dir={tmp_path}", *files])[0]
    errors = [x.partition("script.py:")[2] for x in said.splitlines() if ": error" in x]
    assert [x[0] for x in errors if x] == ["4", "5"]
    assert 'did you mean "min_snr"' in said
