"""`zh`."""

from collections.abc import Iterator
from functools import partial

from seisgpu.commands import TABLE, Command, file, files
from seisgpu.commands.stage import (
    DIAGNOSIS,
    EVENTS,
    Call,
    Figures,
    Finished,
    Stage,
    captions_of,
    check_periods_in_band,
    round_periods_s,
    stored_band_s,
)
from seisgpu.measure.zh.settings import ComparisonSettings, EarthquakeZhSettings, NoiseZhSettings

COMMAND = Command(
    help="Measure Rayleigh-wave Z/H at each station, from noise or earthquakes.",
    settings=(NoiseZhSettings, EarthquakeZhSettings),
    arguments={
        "data": files(
            "A store from correlate; or earthquake records, or their Z/H table.",
            takes="Correlations Stream Trace DataFrame",
        ),
        "compare": file(
            "Z/H from noise, to check against the earthquakes' and combine with it.", takes=TABLE
        ),
    },
)

_CAPTIONS = {
    "comparison": "Z/H from both sources. The first curves are those that differ most.",
    "curves": "Z/H from {}, at stations from the lowest to the highest.",
    "maps": "Z/H from {}. A white triangle has no accepted value.",
}


def _fit_to_noise(call: Call) -> None:
    band_s = stored_band_s(call, needs="store horizontals")
    call.settings.setdefault("periods", round_periods_s(band_s, (2, 0.4)))


def _fit_to_earthquakes(call: Call) -> None:
    call.settings.setdefault("periods", (16, 20, 25, 32, 40, 50))


def _report_one(finished: Finished, source: str) -> Iterator[Figures]:
    if "combine_zh" not in finished.done:
        yield Figures("Z/H", "zh", captions_of(_CAPTIONS, "curves maps", source))


def _report_both(finished: Finished) -> Iterator[Figures]:
    yield Figures("Z/H", "zh", captions_of(_CAPTIONS, "comparison maps", "both sources"))


STAGES = (
    Stage(
        name="zh",
        about="Rayleigh-wave Z/H at each station, from noise.",
        command="zh",
        settings=NoiseZhSettings,
        product="zh",
        outputs={"out": "noise-zh.csv"},
        needs={"data": "correlations"},
        takes=DIAGNOSIS,
        check=partial(check_periods_in_band, table="zh"),
        fit=_fit_to_noise,
        fitted=("periods",),
        report=partial(_report_one, source="noise"),
    ),
    Stage(
        name="earthquake_zh",
        about="Rayleigh-wave Z/H at each station, from earthquakes.",
        command="zh",
        settings=EarthquakeZhSettings,
        product="earthquake_zh",
        outputs={"out": "earthquake-zh.csv"},
        needs={"data": "earthquakes"},
        takes=EVENTS | DIAGNOSIS,
        withheld=("max_difference", "combine"),
        after="merge",
        fit=_fit_to_earthquakes,
        fitted=("periods",),
        report=partial(_report_one, source="earthquakes"),
    ),
    Stage(
        name="combine_zh",
        about="The two kinds of Z/H, compared and combined.",
        command="zh",
        settings=ComparisonSettings,
        product="combined_zh",
        outputs={"out": "zh.csv"},
        needs={"data": "earthquake_zh", "compare": "zh"},
        after="earthquake_zh",
        is_vital=True,
        report=_report_both,
    ),
)
