"""Reviewing picks: the standing list, one path again, and the report's pager in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.io.tables import read_table
from seisgpu.io.tables.rejects import Reject, read_rejects
from tests.support.picks import array_stacks, with_errors
from tests.support.stores import write_store

ODD = '=X</script><b>,"'
STUDY = """
stages = ["dispersion"]
[data]
correlations = "ccf.h5"
reject = "rejects.csv"
[dispersion]
periods = [8, 12, 16, 20]
"""


def measure(stacks, **settings):
    return seisgpu.dispersion(stacks, **{"periods": "8,12,16", "backend": "cpu"} | settings)


def rejected(table):
    rows = table[table["status"] == "rejected"]
    return set(zip(rows["station1"], rows["station2"], rows["period_s"], strict=True))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("station1,station2\n", []),
        ("Station 1;Station 2;Period min (s)\nA;B;7,5\nC;;\n", [("A", "B", 7.5), ("C", "", 0)]),
        ("station1,frequency_max_hz\nA,4\n", [("A", "", 0.25)]),
        ("station1,wave\nA,love\nB,\n", [("B", "", 0)]),
    ],
)
def test_lists_as_people_write_them(tmp_path, text, rows):
    (tmp_path / "rejects.csv").write_text(text)
    found = read_rejects(tmp_path / "rejects.csv", "rayleigh").rows
    assert found == tuple(Reject(*row, np.inf) for row in rows)


@pytest.mark.parametrize(
    ("columns", "named"),
    [({"period_min_s": 9, "period_max_s": 8}, "shorter first"), ({"up_to": 9}, "not understood")],
)
def test_a_list_that_would_reject_the_wrong_picks_is_refused(columns, named):
    with pytest.raises(seisgpu.InputError, match=named):
        read_rejects(pd.DataFrame({"station1": ["A"], **columns}))


def test_stations_pairs_and_periods_are_rejected(caplog):
    rejects = pd.DataFrame(
        [("s003", None, 16, None), ("XX.S001", "S000", None, 12), ("S999", None, None, None)],
        columns=["station1", "station2", "period_min_s", "period_max_s"],
    )
    assert rejected(measure(array_stacks(4), reject=rejects)) == {
        *((f"XX.S00{n}", "XX.S003", 16) for n in range(3)),
        *(("XX.S000", "XX.S001", period_s) for period_s in (8, 12)),
    }
    assert "rejects S999, which the stacks do not have" in caplog.text


def test_one_path_again_on_either_lag_with_its_branches():
    stacks = array_stacks(4)
    whole, one = measure(stacks), measure(stacks, select="S003_S000")
    pd.testing.assert_frame_equal(one, whole[6:9].reset_index(drop=True), atol=1e-4)
    stacks.data["ZZ"][2, :1000] = np.random.default_rng(0).normal(0, 1e-3, 1000)
    positive = measure(stacks, select="S003_S000", lags="positive")
    assert set(positive["lags"]) == {"positive"}
    assert with_errors(positive)["phase_error"].abs().max() < 0.005
    with pytest.raises(seisgpu.InputError, match="3 low snr"):
        measure(stacks, select="S003_S000", lags="negative")
    branches = seisgpu.figures(positive)["ftan"].axes[2].lines[:17]
    delays = [
        positive["distance_km"] / line.get_ydata() / positive["period_s"] for line in branches
    ]
    assert np.diff(delays[6:], axis=0) == pytest.approx(1)


@pytest.mark.slow
def test_a_user_marks_paths_in_the_report_and_the_study_rejects_them(tmp_path):
    if not (browser_path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    stacks = array_stacks(4)
    stacks.pairs["station1"] = stacks.pairs["station1"].replace("XX.S000", ODD)
    write_store(tmp_path / "ccf.h5", stacks)
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "rejects.csv").write_text("station1,station2,note\nS002,S003,seen before\n")
    seisgpu.run(tmp_path, backend="cpu", threads=1)

    with sync_playwright() as playwright:
        no_hosts = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=browser_path, args=no_hosts)
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.goto((tmp_path / "report.html").as_uri())
        title, image = (page.locator(f"[data-review={x}]") for x in ("title", "image"))
        page.get_by_label("Order").select_option("name")
        expect(title).to_contain_text(f"{ODD} to XX.S001")
        before = image.evaluate("canvas => canvas.toDataURL()")
        page.get_by_role("button", name="Reject path").click()
        page.keyboard.press("ArrowRight")
        expect(title).to_contain_text(f"{ODD} to XX.S002")
        assert image.evaluate("canvas => canvas.toDataURL()") != before
        page.keyboard.press("x")
        page.get_by_role("button", name="Undo").click()
        page.get_by_label("Find").fill("s003 s001")
        page.get_by_label("From").fill("16")
        page.get_by_role("button", name="Reject path").click()
        page.reload()
        with page.expect_download() as download:
            page.get_by_role("button", name="Save rejects.csv (3)").click()
        download.value.save_as(tmp_path / "rejects.csv")
        browser.close()
    assert faults == []

    saved = (tmp_path / "rejects.csv").read_text()
    assert "seen before" in saved
    assert "'=X" in saved  # no formula to a spreadsheet
    (tmp_path / "study.toml").write_text(f'skip = ["report"]{STUDY}min_snr = 6\n')
    seisgpu.run(tmp_path, backend="cpu", threads=1)
    whole = [(ODD, "XX.S001"), ("XX.S002", "XX.S003")]
    assert rejected(read_table(tmp_path / "results/paths.csv")) == {
        *((*pair, period_s) for pair in whole for period_s in (8, 12, 16, 20)),
        *(("XX.S001", "XX.S003", period_s) for period_s in (16, 20)),
    }
