"""Settings of Z/H from earthquakes, and of its comparison with Z/H from noise."""

from seisgpu.events.surface_waves import SurfaceWaveSelection
from seisgpu.measure.zh.settings import ZhSettings
from seisgpu.settings import Interval, Settings, setting


class ComparisonSettings(Settings):
    max_difference: float = setting(
        10.0,
        "With --compare: largest RMS difference at a station, unless its errors explain more.",
        unit="percent",
        gt=0,
    )
    combine: bool = setting(
        True,
        "With --compare: average the two kinds. Without it the values are those of noise, and "
        "earthquakes only reject stations.",
    )


class EarthquakeZhSettings(ComparisonSettings, ZhSettings, SurfaceWaveSelection):
    distance_deg: Interval = setting((10.0, 140.0), "Nearest and farthest event.", unit="min,max")
    max_depth_km: float = setting(
        100.0, "Deepest event. An event that has no depth is kept.", unit="km", ge=0
    )
    response: bool = setting(True, "Earthquakes: remove instrument responses.")
    max_misorientation_deg: float = setting(
        15.0,
        "Earthquakes: largest mean angle between a station's waves and their great circles.",
        unit="degrees",
        gt=0,
        le=180,
    )
