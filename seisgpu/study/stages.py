"""The stages of a study, in the order that they run, and what passes between them.

A product is an entry of the study's [data], or what a stage makes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from seisgpu.diagnostics.settings import DiagnoseSettings
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.settings import MergeSettings, ModelSettings, TomographySettings
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.zh.earthquake_settings import ComparisonSettings, EarthquakeZhSettings
from seisgpu.measure.zh.settings import NoiseZhSettings
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.receiver.settings import HkSettings, RfSettings
from seisgpu.settings import Settings
from seisgpu.study.settings import StudyInvertSettings


@dataclass(frozen=True)
class Stage:
    """`needs` and `takes` give each argument of the command its products, the preferred first."""

    name: str
    about: str
    command: str
    settings: type[Settings]
    product: str
    files: tuple[str, ...]  # the first is the product
    needs: Mapping[str, str]
    takes: Mapping[str, str] = field(default_factory=dict)
    withheld: tuple[str, ...] = ()  # settings that the study decides
    is_vital: bool = False  # finding nothing stops even a study that lists no stages


_EVENTS = {"events": "events", "stations": "stations"}
_DIAGNOSIS = {"diagnosis": "diagnosis"}

_STAGES = (
    Stage(
        *("scan", "What the archive holds. The selection is that of [correlate].", "scan"),
        *(CorrelateSettings, "archive", ("archive.csv", "archive-days.csv")),
        needs={"data": "records earthquakes p_waves"},
        takes={"stations": "stations"},
        is_vital=True,
    ),
    Stage(
        *("correlate", "Stacked correlations of the continuous records.", "correlate"),
        *(CorrelateSettings, "correlations", ("ccf.h5",)),
        needs={"data": "records"},
        takes={"stations": "stations", "pairs": "pairs"},
        withheld=("pairs",),
        is_vital=True,
    ),
    Stage(
        *("diagnose", "Stations with a wrong polarity, clock, azimuth or response.", "diagnose"),
        *(DiagnoseSettings, "diagnosis", ("stations.csv", "stations-evidence.nc")),
        needs={"store": "correlations"},
        takes={"records": "p_waves earthquakes", **_EVENTS},
    ),
    Stage(
        *("dispersion", "Phase and group velocity along each path.", "dispersion"),
        *(DispersionSettings, "paths", ("paths.csv", "paths-counts.csv")),
        needs={"stacks": "correlations"},
        takes={"reference": "reference", **_DIAGNOSIS},
        is_vital=True,
    ),
    Stage(
        *("tomography", "Maps of those velocities.", "tomography"),
        *(TomographySettings, "maps", ("noise-maps.nc",)),
        needs={"paths": "paths"},
    ),
    Stage(
        *("love_dispersion", "Love waves along each path, beside Rayleigh waves.", "dispersion"),
        *(DispersionSettings, "love_paths", ("love-paths.csv", "love-paths-counts.csv")),
        needs={"stacks": "correlations"},
        takes=_DIAGNOSIS,
        withheld=("wave",),
    ),
    Stage(
        *("love_tomography", "Maps of Love waves.", "tomography"),
        *(TomographySettings, "love_maps", ("love-maps.nc",)),
        needs={"paths": "love_paths"},
        withheld=("wave", "curves_at", "max_resolution"),
    ),
    Stage(
        *("zh", "Rayleigh-wave Z/H at each station, from noise.", "zh"),
        *(NoiseZhSettings, "zh", ("noise-zh.csv",)),
        needs={"data": "correlations"},
        takes=_DIAGNOSIS,
    ),
    Stage(
        *("eikonal", "Maps of phase velocity from earthquakes.", "eikonal"),
        *(EikonalSettings, "earthquake_maps", ("earthquake-maps.nc", "earthquake-maps-event.nc")),
        needs={"data": "earthquakes"},
        takes=_EVENTS | _DIAGNOSIS,
    ),
    Stage(
        *("merge", "The maps from noise and from earthquakes, joined.", "merge"),
        *(MergeSettings, "merged_maps", ("maps.nc",)),
        needs={"noise": "maps", "earthquake": "earthquake_maps"},
        is_vital=True,
    ),
    Stage(
        *("earthquake_zh", "Rayleigh-wave Z/H at each station, from earthquakes.", "zh"),
        *(EarthquakeZhSettings, "earthquake_zh", ("earthquake-zh.csv",)),
        needs={"data": "earthquakes"},
        takes=_EVENTS | _DIAGNOSIS,
        withheld=("max_difference",),
    ),
    Stage(
        *("combine_zh", "The two kinds of Z/H, compared and combined.", "zh"),
        *(ComparisonSettings, "combined_zh", ("zh.csv",)),
        needs={"data": "earthquake_zh", "compare": "zh"},
        is_vital=True,
    ),
    Stage(
        *("rf", "P receiver functions.", "rf"),
        *(RfSettings, "receiver_functions", ("rf.h5",)),
        needs={"data": "p_waves earthquakes"},
        takes=_EVENTS | _DIAGNOSIS,
    ),
    Stage(
        *("hk", "Crustal thickness and Vp/Vs at each station.", "hk"),
        *(HkSettings, "hk", ("hk.csv", "hk-surfaces.h5")),
        needs={"data": "receiver_functions"},
        takes={"sediment": "sediment", "crust1": "crust1"},
    ),
    Stage(
        *("invert", "A shear-velocity profile at each site.", "invert"),
        *(StudyInvertSettings, "profiles", ("profiles.nc",)),
        needs={"curves": "merged_maps curves maps earthquake_maps paths"},
        takes={
            "love": "love_maps love_paths",
            "zh": "combined_zh zh earthquake_zh",
            "hk": "hk",
            "rf": "receiver_functions",
            "crust1": "crust1",
            "centres": "centres",
        },
        is_vital=True,
    ),
    Stage(
        *("model", "The profiles as a 3-D model.", "model"),
        *(ModelSettings, "model", ("model.nc", "model-surfaces.nc")),
        needs={"profiles": "profiles"},
    ),
)
STAGES = {stage.name: stage for stage in _STAGES}
USUAL_STAGES = tuple(name for name in STAGES if not name.startswith("love_"))
CURVES_FILE = "curves.csv"
