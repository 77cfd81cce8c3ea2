"""An archive's index as tables: what each station holds, and what it lacks."""

import math

import pandas as pd

from seisgpu.data.records import day_label
from seisgpu.io.archive import Archive
from seisgpu.io.archive.sites import RecordedStation


def station_table(archive: Archive) -> pd.DataFrame:
    """One row for each station with selected records, whether or not it can be used."""
    return pd.DataFrame([_station_row(archive, site) for site in archive.sites.values()])


def day_table(archive: Archive) -> pd.DataFrame:
    """One row for each station-day with records, with the share of it that is recorded."""
    labels = {day: day_label(day) for day in set().union(*archive.coverage.values())}
    rows = [
        (name, labels[day], round(share, 6))
        for name, shares in archive.coverage.items()
        for day, share in shares.items()
    ]
    return pd.DataFrame(rows, columns=["station", "date", "coverage"])


def _station_row(archive: Archive, site: RecordedStation) -> dict[str, object]:
    shares = archive.coverage[site.name]
    days = list(shares) or [day for channel in site.channels for day in channel.days]
    lat, lon = site.stays[0].position if site.stays else (math.nan, math.nan)
    rates_hz = dict.fromkeys(f"{channel.rate_hz:.8g}" for channel in site.channels)
    return {
        "station": site.name,
        "lat": lat,
        "lon": lon,
        "elevation_m": site.elevation_m,
        "channels": " ".join(_channel_names(site)),
        "rates_hz": " ".join(rates_hz),
        "components": site.components,
        "first_day": day_label(min(days)),
        "last_day": day_label(max(days)),
        "days": len(shares),
        "recorded_days": round(sum(shares.values()), 4),
        "response": _response_state(site),
        "notes": "; ".join(archive.notes[site.name]),
        "status": archive.left_out.get(site.name, "ok"),
    }


def _channel_names(site: RecordedStation) -> list[str]:
    """As in 00.BH[ENZ], the preferred sensor first."""
    letters = ("".join(sorted(sensor.channels)) for sensor in site.sensors)
    return [
        sensor.name + (f"[{own}]" if own[1:] else own)
        for sensor, own in zip(site.sensors, letters, strict=True)
    ]


def _response_state(site: RecordedStation) -> str:
    responses = [setup.response for channel in site.channels for setup in channel.used_setups()]
    if not all(responses):
        return "partly missing" if any(responses) else "none"
    return "flagged" if any(x and (x.fault or x.caveats) for x in responses) else "known"
