"""A table of stations, as an alternative to StationXML."""

import math
import re
from collections.abc import Iterator

from seisgpu.errors import InputError
from seisgpu.io.metadata.epochs import Epoch, location_code, time_s
from seisgpu.io.tables import TableSource, name_of, read_table


def read_station_list(source: TableSource) -> Iterator[Epoch]:
    """Rows may also name a channel, with its azimuth and dip, and the times that they hold for."""
    table = read_table(source, required=("station", "lat", "lon"))
    for row in table.to_dict("records"):
        text = {key: value for key, value in row.items() if isinstance(value, str)}
        network, _, station = text.get("station", "").rpartition(".")
        if abs(row["lat"]) > 90 or abs(row["lon"]) > 360:
            raise InputError(
                f"{name_of(source)} puts {station} at latitude {row['lat']:g}, longitude "
                f"{row['lon']:g}. Give degrees, and check that the columns are not swapped."
            )
        for key in {"start", "end"} & text.keys():
            if not re.match(r"\d{4}[-/,]", text[key]):
                raise InputError(
                    f"{name_of(source)} gives {station} the {key} {text[key]!r}. "
                    "Write times year first, as 2005-04-30T12:00:00."
                )
        if not station:
            continue
        yield Epoch(
            network or text.get("network", ""),
            station,
            location_code(text.get("location", "")) if "location" in row else None,
            text.get("channel") or None,
            time_s(text.get("start"), -math.inf),
            time_s(text.get("end"), math.inf),
            *(row.get(key, math.nan) for key in ("lat", "lon", "elevation_m")),
            *(row.get(key, math.nan) for key in ("azimuth_deg", "dip_deg")),
        )
