"""The demo, run once: its records serve the presets too."""

import pytest

import seisgpu


@pytest.fixture
def reports(monkeypatch):
    """The calls that `run` makes for a report, which is slow to draw and has its own tests."""
    return _stub_report(monkeypatch)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's folder, the table that it returned, and its calls for a report."""
    folder = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as patch:
        calls = _stub_report(patch)
        return folder, seisgpu.demo(folder), calls


def _stub_report(patch):
    calls = []

    def write_report(record, results, out, settings, truth=None, threads=None):
        calls.append({"record": record.model_copy(deep=True), "out": out, "truth": truth})
        out.write_text("report")

    patch.setattr("seisgpu.study.report.write_report", write_report)
    return calls
