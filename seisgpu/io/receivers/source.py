"""The one reader of receiver functions: our stores and other programs' files, in any mix."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions, pulse_gauss
from seisgpu.errors import InputError
from seisgpu.io.files import find_files
from seisgpu.io.receivers import rf_package
from seisgpu.io.receivers import sac as receiver_sac
from seisgpu.io.receivers import store as receiver_store
from seisgpu.io.receivers.sac import SacTrace
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.progress import log

_UNIT_AREA_PROGRAMS = ("seisgpu", "cps", "seispy")
_SHOWN_FILES = 3


class ReceiverSource:
    """Stations' accepted receiver functions. Only one station's are in memory at a time."""

    def __init__(
        self,
        sources: PathLike | Iterable[PathLike],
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
        self._stores: dict[str, list[str]] = defaultdict(list)
        self._sac: dict[str, list[str]] = defaultdict(list)
        self._rf_package: dict[str, list[tuple[str, str]]] = defaultdict(list)  # file, dataset
        named = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
        found, unreadable = find_files(named)
        self.files = [file.path for file in found]
        self.skipped: dict[str, str] = dict(unreadable)  # reasons by path; grows as files are read
        for path in self.files:
            self._index(path, is_alone=len(found) == 1)
        self.stations = sorted({*self._stores, *self._sac, *self._rf_package})
        if not self.stations:
            raise self._nothing_usable(", ".join(map(str, named[:_SHOWN_FILES])) or "the list")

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
        if header and (phase := receiver_sac.phase_of(header)) not in self.phases:
            self.skipped[path] = _other_phase(phase)
        elif header and receiver_sac.holds_conversions(header, path):
            self._sac[receiver_sac.station_of(header, path)].append(path)
        elif header:
            self.skipped[path] = receiver_sac.NOT_RADIAL
        elif (kind := stored_kind(path)) == receiver_store.KIND or (is_alone and kind):
            stored = receiver_store.stored_phases(path)
            wanted = [station for station, phase in stored.items() if phase in self.phases]
            for station in wanted:
                self._stores[station].append(path)
            if stored and not wanted:
                self.skipped[path] = _other_phase(next(iter(stored.values())))
        elif kind == "" and (held := rf_package.list_traces(path, self.phases)) is not None:
            for station, dataset in held:
                self._rf_package[station].append((path, dataset))
            if not held:
                self.skipped[path] = f"the rf package's, with no {self.phases} receiver function"
        else:
            self.skipped[path] = "neither SAC nor a store of receiver functions"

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
        parts = [
            receiver_store.read_station(path, station).accepted()
            for path in self._stores.get(station, ())
        ]
        kinds = defaultdict(list)
        in_sac = ((path, "") for path in self._sac.get(station, ()))
        for path, dataset in (*in_sac, *self._rf_package.get(station, ())):
            try:
                trace = (
                    rf_package.read_trace(path, dataset)
                    if dataset
                    else receiver_sac.read_trace(path, self._slowness_header)
                )
            except InputError as reason:
                self.skipped[path + dataset] = str(reason)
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
        remedy = "Give a store that `seisgpu rf` wrote, or SAC files of radial receiver functions."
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
