"""Which earthquakes to use. A stage inherits these and restates the defaults that differ."""

from seisgpu.data.records import Selection
from seisgpu.settings import Interval, setting


class EventSelection(Selection):
    distance_deg: Interval = setting((30.0, 90.0), "Nearest and farthest event.", unit="min,max")
    min_magnitude: float = setting(5.5, "Smallest magnitude. An event that has none is kept.")
    max_depth_km: float = setting(
        800.0, "Deepest event. An event that has no depth is kept.", unit="km", ge=0
    )
