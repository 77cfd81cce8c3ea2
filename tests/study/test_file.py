"""`init`, and what `run` refuses before any work."""

import re
import tomllib

import pytest

import seisgpu
from seisgpu.study.file import STAGES, TABLES, offered, read_study
from seisgpu.study.presets import PRESETS


@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_init_writes_a_file_that_holds_the_preset(cli, tmp_path, preset):
    assert cli("init", tmp_path / "new", *(["--preset", preset] if preset else [])).status == 0
    study = read_study(tmp_path / "new")
    for table, values in PRESETS[preset].tables.items() if preset else ():
        assert study.given[table].items() >= values.items()


def test_every_setting_is_shown_and_every_default_is_the_real_one(tmp_path):
    path = seisgpu.init(tmp_path)
    before, text = read_study(path), path.read_text(encoding="utf-8")
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+) =( .*)?$", r"\1 = 0", text))
    for table in set(TABLES) - {"", "love_dispersion", "love_tomography"}:
        assert sorted(shown[table]) == sorted(offered(table))
    text = re.sub(r"(?ms)^\[download\]$.*?(?=^\[)", "", text)  # its dates have no default
    path.write_text(re.sub(r"(?m)^# (\w+ = [-\d\[\"tf].*)$", r"\1", text), encoding="utf-8")
    after = read_study(path)
    assert after.stages == [x for x in before.stages if STAGES[x].runs != "if fit"]
    # Giving merge weights also chooses them.
    for table in set(TABLES) - {"", "data", "download", "merge"}:
        assert after.parsed[table].keywords() == before.parsed[table].keywords()


def test_init_never_replaces_a_file_and_names_the_nearest_preset(cli, tmp_path):
    assert "'hk-sediment'" in cli("init", tmp_path, "--preset", "hk-sedimnet").err
    (tmp_path / "study.toml").write_text("mine")
    assert cli("init", tmp_path).status == 1
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_paths_count_from_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ['my "day" 一.mseed', "b[1].mseed"]
    for name in names:
        (tmp_path / name).touch()
    seisgpu.init("a [b]/study", records=[*names, "*.mseed"])
    monkeypatch.chdir("/")
    table = seisgpu.run(tmp_path / "a [b]" / "study", dry_run=True)
    assert table["status"][0] == "to run"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[dispersion]\nmin_srn = 5",
            "[dispersion]: There is no setting 'min_srn'. The nearest is 'min_snr'",
        ),
        ("[dispersoin]", "nearest is [dispersion]"),
        ('skip = ["invret"]', "nearest is 'invert'"),
        ("[model]\nskip = []", "belongs in the lines before the first table"),
        ("[zh]\nmax_lag = 5", "belongs in [correlate]"),
        ("[model]\ngrid = -1", "[model]: `grid` cannot be -1"),
        ("[model]\ngrid = nan", "`grid` cannot be nan"),
        ("[model]\ngrid = true", "`grid` is not a switch"),
        ('[rf]\nmethod = "iterativ"', "'iterative'"),
        ('[invert]\nuse = ["z"]', "choose from zh, hk, rf"),
        ("[correlate]\nband = [1, 50]", "give a `rate` of at least 2.5"),
        ("[correlate]\nwindow = 600\nmax_lag = 900", "`max_lag` must be under `window`"),
        ("[correlate]\nband = [5, 50]\n[zh]\nperiods = 90", "No period lies in the band"),
        ("[dispersion]\nperiods = [8, 9]\n[tomography]\nperiods = 7", "holds 7 s"),
        ('[correlate]\ncomponents = "Z"\n[dispersion]\nwave = "love"', "Love waves need"),
        ('[invert]\nsampler = "linear"', "none reach it"),
        ("[invert]\nanisotropy = true", "needs Love waves"),
        ('results = "day.mseed"', "is not a writable folder"),
        ('page = "day.mseed"', "End its name in .html"),
        ('stages = ["hk"]', "hk: there are no receiver functions"),
        ("format = 2", "Upgrade seisgpu"),
        ("[zh]\nperiods = 8,10", "line 2, column 12), in `periods = 8,10`"),
        ("title = “Mine”", "straight quotes"),
        ('results = "C:\\data"', "with / or in single quotes"),
        ("[zh]\n[zh]", "given twice"),
    ],
)
def test_a_fault_is_refused_before_any_work(cli, tmp_path, text, words):
    (tmp_path / "day.mseed").touch()
    (tmp_path / "study.toml").write_text(f'{text}\n[data]\nrecords = "day.mseed"', encoding="utf-8")
    status, _, err = cli("run", tmp_path / "study.toml")
    assert (status, len(list(tmp_path.iterdir()))) == (1, 2)
    assert words in err


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("[data]", [], "There are no data"),
        ('[data]\nrecords = "recrods"', [], "Correct `records`"),
        ('[data]\nrecords = "."\nevents = "stations.csv"', [], "time"),
        ('results = "."\n[data]\nrecords = "."\nstations = "stations.csv"', [], "also an input"),
        ('[data]\nrecords = "."', ["--memory", "lots"], "as in 8GB"),
        ('[data]\nrecords = "."', ["--threads", "0"], "--threads"),
    ],
)
def test_so_are_missing_data_and_wrong_flags(cli, tmp_path, text, flags, words):
    (tmp_path / "stations.csv").write_text("network,station,lat,lon\nXX,A,1,2\n")
    (tmp_path / "study.toml").write_text(text)
    status, _, err = cli("run", tmp_path, *flags)
    assert (status, len(list(tmp_path.iterdir()))) == (1, 2)
    assert words in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "gbk"])
def test_a_file_is_read_as_windows_saves_it(tmp_path, encoding):
    text = 'title = "华北克拉通"\r\n[dispersion]\r\nmin_snr = 12\r\n'
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    study = read_study(tmp_path)
    assert (study.top.title, study.parsed["dispersion"].min_snr) == ("华北克拉通", 12)
