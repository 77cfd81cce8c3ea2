"""The one reader of receiver functions: ours and other programs', in files or in memory."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions, pulse_gauss
from seisgpu.errors import InputError
from seisgpu.io.files import find_files
from seisgpu.io.receivers import rf_package
from seisgpu.io.receivers import sac as receiver_sac
from seisgpu.io.receivers import store as receiver_store
from seisgpu.io.receivers.sac import SacTrace
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_a, sort_sources
from seisgpu.progress import log

_UNIT_AREA_PROGRAMS = ("seisgpu", "cps", "seispy")
_SHOWN_FILES = 3
_TYPES = ("ReceiverFunctionSet", "ReceiverFunctions", "Synthetics", "Stream", "Trace")


class ReceiverSource:
    """Stations' accepted receiver functions. Only one station's are in memory at a time."""

    def __init__(
        self,
        sources: Any,
        slowness_header: str | None = None,
        gauss: float | None = None,
        phases: str = "P",
    ) -> None:
        """`gauss` is the Gaussian of SAC files that do not state theirs; `phases` P, S or PS."""
        self.phases = phases
        self._slowness_header = slowness_header and slowness_header.lower()
        if not re.fullmatch(r"(user|t|resp)\d", self._slowness_header or "user0"):
            raise InputError(
                f"--slowness-header cannot be {slowness_header!r}: name a SAC header such as user0."
            )
        self._gauss = gauss
        # How to read each station's stored traces, and each of its single ones by name.
        self._stored: dict[str, list[Callable[[], ReceiverFunctions]]] = defaultdict(list)
        self._single: dict[str, dict[str, Callable[[], SacTrace]]] = defaultdict(dict)
        paths, objects = sort_sources(sources, "data", *_TYPES)
        found, unreadable = find_files(paths)
        self.files = [file.path for file in found]
        self.skipped: dict[str, str] = dict(unreadable)  # reasons by path; grows as files are read
        for path in self.files:
            self._index(path, is_alone=len(found) == 1)
        for number, given in enumerate(objects, 1):
            self._index_object(given, f"{type(given).__name__} {number}")
        self.stations = sorted({*self._stored, *self._single})
        if not self.stations:
            raise self._nothing_usable(", ".join(map(str, paths[:_SHOWN_FILES])) or "the input")

    @property
    def used_files(self) -> list[str]:
        """The stores and receiver functions among `files`."""
        return [path for path in self.files if path not in self.skipped]

    def _index(self, path: str, is_alone: bool) -> None:
        try:
            header = receiver_sac.read_header(path)
        except OSError as error:
            self.skipped[path] = f"cannot be read ({error.strerror})"
            return
        if header:
            read = partial(receiver_sac.read_trace, path, self._slowness_header)
            self._index_single(header, path, path, read)
        elif (kind := stored_kind(path)) == receiver_store.KIND or (is_alone and kind):
            stored = receiver_store.stored_phases(path)
            self._index_stored(stored, path, partial(receiver_store.read_station, path))
        elif kind == "" and (held := rf_package.list_traces(path, self.phases)) is not None:
            for station, dataset in held:
                self._single[station][path + dataset] = partial(
                    rf_package.read_trace, path, dataset
                )
            if not held:
                self.skipped[path] = f"the rf package's, with no {self.phases} receiver function"
        else:
            self.skipped[path] = "neither SAC nor a store of receiver functions"

    def _index_object(self, given: Any, name: str) -> None:
        if is_a(given, "Synthetics"):
            if len(given.radial) != 1:
                raise InputError("The synthetics are of several models. Give `.traces(model)`.")
            given = given.traces()
        if isinstance(given, ReceiverFunctions):
            given = {given.station: given}
        if isinstance(given, Mapping):
            phases = {station: traces.phase for station, traces in given.items()}
            self._index_stored(phases, name, given.__getitem__)
            return
        for number, trace in enumerate([given] if is_a(given, "Trace") else given):
            stats = trace.stats
            header = (rf_package if "onset" in stats else receiver_sac).header_of(stats)
            samples = np.ma.filled(trace.data.astype(np.float32), np.nan)
            read = partial(receiver_sac.trace_of, header, samples, "", self._slowness_header)
            self._index_single(header, "", f"trace {number} of {name}", read)

    def _index_single(
        self, header: receiver_sac.Header, path: str, name: str, read: Callable[[], SacTrace]
    ) -> None:
        if (phase := receiver_sac.phase_of(header)) not in self.phases:
            self.skipped[name] = _other_phase(phase)
        elif receiver_sac.holds_conversions(header, path):
            self._single[receiver_sac.station_of(header, path) or "station"][name] = read
        else:
            self.skipped[name] = receiver_sac.NOT_RADIAL

    def _index_stored(
        self, phases: Mapping[str, str], name: str, read: Callable[[str], ReceiverFunctions]
    ) -> None:
        wanted = [station for station, phase in phases.items() if phase in self.phases]
        for station in wanted:
            self._stored[station].append(partial(read, station))
        if phases and not wanted:
            self.skipped[name] = _other_phase(next(iter(phases.values())))

    def __iter__(self) -> Iterator[ReceiverFunctions]:
        """Every station in turn, and twice if it has P and S.

        One whose traces were all rejected comes with none.
        """
        total = 0
        for station in self.stations:
            for traces in self.read(station):
                total += len(traces)
                yield traces
        if not total:
            raise self._nothing_usable("the input")
        for reason, count in Counter(self.skipped.values()).most_common():
            first = next(path for path, why in self.skipped.items() if why == reason)
            say = (
                log.info if reason.startswith(("neither", receiver_sac.NOT_RADIAL)) else log.warning
            )
            say("Skipped %d file(s), such as %s: %s.", count, first, reason)

    def read(self, station: str) -> list[ReceiverFunctions]:
        """The station's traces of each phase that it has."""
        parts = [read().accepted() for read in self._stored.get(station, ())]
        kinds = defaultdict(list)
        for name, read_single in self._single.get(station, {}).items():
            try:
                trace = read_single()
            except InputError as reason:
                self.skipped[name] = str(reason)
            else:
                kinds[trace.program, str(trace.gauss), trace.is_q, trace.phase].append(trace)
        parts += [self._from_sac(station, group) for group in kinds.values()]
        parts = [part for part in parts if part.phase in self.phases]
        if not parts:
            columns = ["slowness_s_km", "back_azimuth_deg", "gauss", "status"]
            nothing, table = np.zeros((0, 2), np.float32), pd.DataFrame(columns=columns)
            return [ReceiverFunctions(station, np.nan, np.nan, np.nan, 0.0, 1.0, nothing, table)]
        phases = sorted({part.phase for part in parts})
        return [_joined([part for part in parts if part.phase == phase]) for phase in phases]

    def _from_sac(self, station: str, traces: list[SacTrace]) -> ReceiverFunctions:
        """Traces of one program and one stated Gaussian."""
        time_s, radial = _on_one_axis([(x.start_s, x.delta_s, x.samples) for x in traces])
        program, gauss, pulse = traces[0].program, traces[0].gauss, pulse_gauss(radial, time_s)
        is_stated = bool(self._gauss) or not np.isnan(gauss)
        # No pulse is sharper than its Gaussian, so such a header means something else.
        if np.isnan(gauss) or (not program and pulse > 2 * gauss):
            gauss = self._gauss or round(float(np.clip(np.nan_to_num(pulse, nan=2.5), 0.3, 20)), 1)
            if not self._gauss:
                log.info(
                    "%s: the files state no Gaussian; their pulses suggest %g.", station, gauss
                )
        if program == "rf":  # whose Gaussian has unit height
            radial *= gauss / np.sqrt(np.pi)
        table = pd.DataFrame(
            {
                "slowness_s_km": [trace.slowness_s_km for trace in traces],
                "back_azimuth_deg": [trace.back_azimuth_deg for trace in traces],
            }
        ).join(pd.DataFrame([trace.details for trace in traces]).dropna(axis=1, how="all"))
        is_unit_area = program in _UNIT_AREA_PROGRAMS or (program == "rf" and is_stated)
        lat, lon, elevation_m = pd.DataFrame([trace.position for trace in traces]).median()
        return ReceiverFunctions(
            station,
            round(lat, 5),
            round(lon, 5),
            elevation_m,
            float(time_s[0]),
            round(float(time_s[1] - time_s[0]), 9),
            radial,
            table.assign(gauss=gauss, status="ok"),
            calibrated=is_unit_area and not traces[0].is_unscaled,
            is_q=traces[0].is_q,
            phase=traces[0].phase,
        )

    def _nothing_usable(self, where: str) -> InputError:
        counts = Counter(self.skipped.values()).most_common()
        first = {reason: path for path, reason in reversed(self.skipped.items())}
        reasons = "; ".join(f"{why} ({count}, such as {first[why]})" for why, count in counts)
        remedy = "Give what `seisgpu rf` made, or SAC files of radial receiver functions."
        if any("slowness" in reason for reason, _ in counts):
            remedy = (
                "Name the header that holds the P slowness with --slowness-header; "
                "it may be in s/km (about 0.04 to 0.08), s/degree or s/radian."
            )
        return InputError(f"No usable receiver function in {where}: {reasons or 'empty'}. {remedy}")


def _other_phase(phase: str) -> str:
    return f"{'an S' if phase == 'S' else 'a P'} receiver function, not of the phase that is needed"


def _on_one_axis(traces: list[tuple[float, float, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Traces given as (start, step, samples), over their usual span at their finest step."""
    delta_s = min(step for _, step, _ in traces)
    first = round(float(np.median([start for start, _, _ in traces])) / delta_s)
    last = round(float(np.median([a + step * (len(x) - 1) for a, step, x in traces])) / delta_s)
    time_s = delta_s * np.arange(first, last + 1)
    rows = np.zeros((len(traces), len(time_s)), np.float32)
    for row, (start_s, step_s, samples) in zip(rows, traces, strict=True):
        position = (time_s - start_s) / step_s
        inside = (position > -0.5) & (position < len(samples) - 0.5)
        if np.abs(position - np.rint(position)).max() < 0.03:
            row[inside] = samples[np.rint(position[inside]).astype(int)]
        else:
            from scipy.ndimage import map_coordinates

            row[inside] = map_coordinates(samples, [position[inside]], order=3, mode="nearest")
    return time_s, rows


def _joined(parts: list[ReceiverFunctions]) -> ReceiverFunctions:
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    time_s, radial = _on_one_axis([(x.start_s, x.delta_s, row) for x in parts for row in x.radial])
    return replace(
        next((part for part in parts if np.isfinite(part.lat)), parts[0]),
        start_s=float(time_s[0]),
        delta_s=round(float(time_s[1] - time_s[0]), 9),
        radial=radial,
        transverse=None,
        table=pd.concat(
            [part.table.assign(incidence_deg=part.incidence_deg) for part in parts],
            ignore_index=True,
        ),
        calibrated=all(part.calibrated for part in parts),
        is_q=any(part.is_q for part in parts),
    )
