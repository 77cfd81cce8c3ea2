"""A station's channels, grouped into sensors and put in order of preference."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

from seisgpu.data.records import DAY_S, Selection
from seisgpu.io.archive.chunks import Chunk
from seisgpu.io.archive.timeline import ChannelSetup
from seisgpu.signal.orientation import NOMINAL_AXES, rotation_to_zne

# SEED's instrument codes, the preferred first: high gain, low gain, geophone, accelerometer,
# and generated, which simulators such as SPECFEM write.
SEISMOMETERS = "HLPNX"
# Older networks write SZ or S Z. ZZ and the like are correlations.
_WITHOUT_INSTRUMENT = re.compile("[BHSELMVDGCF][ _]?[ZNE123]")
_SHORT_PERIOD_BANDS = "ESDG"
_AXIS_SETS = ("ZNE", "Z12", "123", "Z23", "ZRT", "ZXY", "UVW", "ABC")


class Stored(NamedTuple):
    path: str
    format: str
    chunk: Chunk


@dataclass(frozen=True)
class Channel:
    location: str
    code: str
    days: dict[int, list[Stored]]
    setups: tuple[ChannelSetup, ...]

    def stored(self, start_s: float, end_s: float) -> Iterator[Stored]:
        for day in range(int(start_s // DAY_S), int(end_s // DAY_S) + 1):
            for item in self.days.get(day, ()):
                if item.chunk.start_s < end_s and item.chunk.end_s > start_s:
                    yield item

    def recorded_s(self, start_s: float, end_s: float) -> float:
        """Roughly how much of a span is recorded, by the index alone."""
        total_s, reached_s = 0.0, start_s
        for chunk in sorted(
            (x.chunk for x in self.stored(start_s, end_s)), key=lambda c: c.start_s
        ):
            new_s = min(chunk.end_s, end_s) - max(chunk.start_s, reached_s)
            total_s += max(0.0, min(new_s, chunk.recorded_s))
            if chunk.recorded_s > 0.99 * (chunk.end_s - chunk.start_s):
                reached_s = max(reached_s, chunk.end_s)
        return min(total_s, end_s - start_s)

    def setups_within(self, start_s: float, end_s: float) -> list[ChannelSetup]:
        first = bisect_right(self.setups, start_s, key=lambda setup: setup.start_s) - 1
        later = [setup for setup in self.setups[first + 1 :] if setup.start_s < end_s]
        return [self.setups[first]._replace(start_s=start_s), *later]

    def used_setups(self) -> list[ChannelSetup]:
        """The setups that hold while there are records."""
        ends_s = [setup.start_s for setup in self.setups[1:]] + [float("inf")]
        chunks = [item.chunk for items in self.days.values() for item in items]
        return [
            setup
            for setup, end_s in zip(self.setups, ends_s, strict=True)
            if any(min(c.end_s, end_s) - max(c.start_s, setup.start_s) > 0 for c in chunks)
        ]

    @property
    def rate_hz(self) -> float:
        return max(item.chunk.rate_hz for items in self.days.values() for item in items)


@dataclass(frozen=True)
class Sensor:
    name: str  # location and the first letters of the channel code, as in 00.BH
    channels: dict[str, Channel]  # by the code's last letter

    def axes_among(self, letters: Iterable[str]) -> list[Channel]:
        """The fullest set of up to three channels that belong together."""
        present = set(letters)
        best = max(_AXIS_SETS, key=lambda names: len(present.intersection(names)))
        order = [letter for letter in best if letter in present] + sorted(present - set(best))
        return [self.channels[letter] for letter in order[:3]]

    @cached_property
    def components(self) -> set[str]:
        """Those of Z, N and E that the sensor gives at some time."""
        found: set[str] = set()
        for letters in {frozenset(self.channels.keys() & x) for x in (*_AXIS_SETS, self.channels)}:
            channels = self.axes_among(letters)
            for time_s in {setup.start_s for channel in channels for setup in channel.setups}:
                setups = [channel.setups_within(time_s, time_s)[0] for channel in channels]
                found.update(rotation_of(channels, setups))
        return found


def rotation_of(channels: list[Channel], setups: list[ChannelSetup]) -> dict[str, dict[int, float]]:
    """For each of Z, N and E that these channels give, its weights by channel index."""
    axes = {x.code[-1]: setup.axis for x, setup in zip(channels, setups, strict=True)}
    # N and E both at azimuth zero is a writer's default, not a measurement.
    if axes.get("E") == NOMINAL_AXES["N"] == axes.get("N", NOMINAL_AXES["N"]):
        axes["E"] = NOMINAL_AXES["E"]
    return rotation_to_zne(tuple(axes.values()))


def match_rank(patterns: tuple[str, ...], *names: str) -> int | None:
    """The position of the first pattern that fits one of the names; 0 if there are no patterns."""
    fits = (any(fnmatchcase(name.upper(), x.upper()) for name in names) for x in patterns)
    return next((at for at, fit in enumerate(fits) if fit), None) if patterns else 0


def channel_rank(selection: Selection, location: str, code: str) -> tuple[int, int] | None:
    """A channel's place in the user's lists, or None if it is not to be used."""
    is_seismic = len(code) == 1 or (len(code) == 3 and code[1] in SEISMOMETERS)
    is_seismic |= bool(_WITHOUT_INSTRUMENT.fullmatch(code))
    if not code or not (is_seismic or code[:2] in {x[:2].upper() for x in selection.channels}):
        return None
    by_channel = match_rank(selection.channels, code, code[:2])
    by_location = match_rank(selection.locations, location or "--")
    return None if by_channel is None or by_location is None else (by_channel, by_location)


def group_sensors(channels: list[Channel], selection: Selection) -> tuple[Sensor, ...]:
    """Sensors in order of preference, which docs/archives.md states."""
    groups: dict[tuple[str, str], dict[str, Channel]] = defaultdict(dict)
    for channel in sorted(channels, key=lambda channel: -len(channel.code)):
        location, prefix = channel.location, channel.code[:-1]
        # SAC files often name only the vertical in full.
        named = [key for key in groups if key[0] == location and key[1]]
        if not prefix and len(named) == 1 and channel.code not in groups[named[0]]:
            prefix = named[0][1]
        groups[location, prefix][channel.code[-1]] = channel

    def preference(key: tuple[str, str]) -> tuple[object, ...]:
        members = groups[key].values()
        band, instrument = tuple(f"{key[1] or 'B'}H"[:2])
        return (
            min(channel_rank(selection, x.location, x.code) or (0, 0) for x in members),
            SEISMOMETERS.find(instrument) % (len(SEISMOMETERS) + 1),
            band in _SHORT_PERIOD_BANDS,
            float(f"{max(channel.rate_hz for channel in members):.3g}"),
            key,
        )

    return tuple(
        Sensor(".".join(key).lstrip("."), groups[key]) for key in sorted(groups, key=preference)
    )
