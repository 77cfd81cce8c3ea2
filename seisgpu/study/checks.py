"""Faults of a study that no one table shows."""

import os
from glob import glob

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import check_output
from seisgpu.io.study.record import RECORD_NAME
from seisgpu.study.file import TOP, Study
from seisgpu.study.stages import CURVES_FILE, STAGES

_STARTS = (
    "records",
    "earthquakes",
    "p_waves",
    "correlations",
    "paths",
    "maps",
    "receiver_functions",
)


def check_study(study: Study) -> None:
    data = study.data()
    _check_settings(study, data)
    if not data.keys() & set(_STARTS):
        raise study.fault("data", f"There are no data. Set {', '.join(_STARTS[:2])} or both.")
    for name, sources in data.items():
        for source in sources:
            if not os.path.exists(source) and not glob(source, recursive=True):
                message = f"There is no file or folder {source}. Correct `{name}`."
                raise study.fault("data", message)
    if "events" in data:
        from seisgpu.io.metadata.events import read_events

        read_events(data["events"])
    _check_outputs(study, [study.path, *(x for sources in data.values() for x in sources)])


def _check_outputs(study: Study, inputs: list[object]) -> None:
    if study.page.suffix.lower() not in (".html", ".htm"):
        raise study.fault(TOP, "`page` is a web page. End its name in .html.")
    stages = [STAGES[name] for name in study.stages]
    made = [file for stage in stages if stage.product not in study.data() for file in stage.files]
    for keyword, paths in (
        ("results", [study.results / name for name in (RECORD_NAME, CURVES_FILE, *made)]),
        ("page", [study.page]),
    ):
        for path in paths:
            try:
                check_output(path, inputs)
            except InputError as error:
                raise study.fault(TOP, str(error).replace("--out", f"--{keyword}")) from None


def _check_settings(study: Study, data: dict[str, list[str]]) -> None:
    stages, parsed = study.stages, study.parsed
    if "correlate" in stages and "correlations" not in data:
        _check_correlate(study)
    for maps, paths in (("tomography", "dispersion"), ("love_tomography", "love_dispersion")):
        is_known = paths in stages and "periods" in study.given[paths] and "paths" not in data
        absent = set(parsed[maps].periods_s or ()) - set(parsed[paths].periods_s)
        if maps in stages and is_known and absent:
            message = f"`periods` holds {min(absent):g} s, and [{paths}] does not. Add it there."
            raise study.fault(maps, message)
    has_rf = "receiver_functions" in data or (
        "rf" in stages and data.keys() & {"earthquakes", "p_waves", "events"}
    )
    invert = parsed["invert"]
    if "invert" in stages and invert.sampler == "linear" and not (has_rf and "rf" in invert.use):
        raise study.fault(
            "invert",
            "The linear sampler fits receiver functions, and none reach it. Give earthquakes in "
            "[data], keep rf in `stages` and in `use`, or choose another `sampler`.",
        )
    if "invert" in stages and invert.anisotropy and "love_dispersion" not in stages:
        message = (
            "`anisotropy` needs Love waves. Add love_dispersion and love_tomography to stages."
        )
        raise study.fault("invert", message)


def _check_correlate(study: Study) -> None:
    chosen = study.parsed["correlate"]
    if chosen.max_lag_s and chosen.window_s and chosen.max_lag_s >= chosen.window_s:
        raise study.fault("correlate", "`max_lag` must be under `window`. Change either.")
    if chosen.components == "Z" and study.parsed["dispersion"].wave == "love":
        message = 'Love waves need components = "ZNE" in [correlate]. Change either.'
        raise study.fault("dispersion", message)
    shortest_s, longest_s = chosen.band_s or (2 / chosen.rate_hz, float("inf"))
    for name in ("dispersion", "love_dispersion", "zh"):
        if name in study.stages and "periods" in study.given[name]:
            periods_s = study.parsed[name].periods_s
            if max(periods_s) < shortest_s or min(periods_s) > longest_s:
                message = "No period lies in the band of [correlate]. Change `periods` or the band."
                raise study.fault(name, message)
