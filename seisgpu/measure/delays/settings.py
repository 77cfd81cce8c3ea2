"""Settings of the measurement of delays."""

from seisgpu.events.surface_waves import SurfaceWaveSelection
from seisgpu.settings import Interval, setting


class DelaySettings(SurfaceWaveSelection):
    distance_deg: Interval = setting((10.0, 160.0), "Nearest and farthest event.", unit="min,max")
    max_depth_km: float = setting(
        100.0, "Deepest event. An event that has no depth is kept.", unit="km", ge=0
    )
    response: bool = setting(True, "Remove instrument responses.")
    neighbour_distance_km: float | None = setting(
        None,
        "Longest pair of stations to correlate. Default: 2.5 station spacings.",
        unit="km",
        gt=0,
    )
    bandwidth: float = setting(
        0.1,
        "Standard deviation of the correlations' Gaussian filter, over its centre frequency.",
        ge=0.02,
        le=0.15,
    )
    min_snr: float = setting(
        3.0, "Least ratio of the envelope's peak in the window to its level outside.", ge=0
    )
    min_coherence: float = setting(0.7, "Least correlation coefficient of a pair.", ge=0, lt=1)
    min_stations: int = setting(5, "Fewest stations that make an event's map.", ge=4)
    max_deflection_deg: float = setting(
        30.0,
        "Largest angle between an event's mean direction and the great circle.",
        unit="degrees",
        gt=0,
        le=60,
    )

    @property
    def alpha(self) -> float:
        """Of the filter of one record. A correlation passes through it twice."""
        return 1 / (4 * self.bandwidth**2)
