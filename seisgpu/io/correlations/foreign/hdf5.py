"""The correlations in NoisePy's ASDF files and SeisMIC's HDF5 files."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign import names
from seisgpu.io.correlations.foreign.formats import MIN_SAMPLES, End, StackFile, short_decimal
from seisgpu.io.safe.hdf5 import open_hdf5


def describe_hdf5(path: str) -> list[StackFile]:
    with open_hdf5(path) as file:
        if kind := file.attrs.get("seisgpu_format"):
            raise InputError(f"is seisgpu's own file of {kind}, and needs no collecting")
        datasets: list[h5py.Dataset] = []
        file.visititems(lambda _, x: datasets.append(x) if isinstance(x, h5py.Dataset) else None)
        try:
            found = [
                stack
                for dataset in datasets
                if dataset.ndim in (1, 2) and dataset.shape[-1] >= MIN_SAMPLES
                for stack in _describe(path, dataset)
            ]
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(f"has a correlation whose header is incomplete ({error})") from None
        if not found and len(file.get("Waveforms", ())):
            raise InputError("holds records, not correlations: give it to correlate")
    if not found:
        raise InputError("is HDF5, but holds no correlations of NoisePy or SeisMIC")
    return found


def _describe(path: str, dataset: h5py.Dataset) -> Iterator[StackFile]:
    if dataset.name.startswith("/AuxiliaryData/") and "maxlag" in dataset.attrs:
        yield from _noisepy(path, dataset, dict(dataset.attrs))
    elif "start_lag" in dataset.attrs:
        yield _seismic(path, dataset, dict(dataset.attrs))


def _read(path: str, name: str, row: int | None) -> np.ndarray:
    with open_hdf5(path) as file:
        return file[name][() if row is None else row]


def _end(name: str, header: Mapping[str, Any], lat: str, lon: str) -> End:
    place = (header.get(key, math.nan) for key in (lat, lon))
    return End(name, *(short_decimal(x) if isinstance(x, np.float32) else float(x) for x in place))


def _noisepy(path: str, dataset: h5py.Dataset, header: Mapping[str, Any]) -> Iterator[StackFile]:
    """A file of stacks has groups Allstack_linear or T1548979200; one of a time span, A_B."""
    *_, group, channels = dataset.name.split("/")
    is_total, is_dated = group.startswith("Allstack"), re.fullmatch(r"T\d+", group)
    first, second = names.split_pair(Path(path).stem if is_total or is_dated else group)
    if not first or (names.time_in(Path(path).name) > 0 and (is_total or is_dated)):
        second, first = (folder.name for folder in Path(path).parents[:2])
    rows = list(range(len(dataset))) if dataset.ndim == 2 else [None]
    times_s = np.resize(float(group[1:]) if is_dated else header["time"], len(rows))
    windows = np.resize(header.get("ngood", 1), len(rows))
    delta_s, samples = short_decimal(header["dt"]), dataset.shape[-1]
    for row, time_s, count in zip(rows, times_s.tolist(), windows.tolist(), strict=True):
        yield StackFile(
            path=path,
            ends=(_end(first, header, "latS", "lonS"), _end(second, header, "latR", "lonR")),
            component=names.component_of_channels(channels) or channels,
            start_s=-(samples // 2) * delta_s,
            delta_s=delta_s,
            samples=samples,
            read=partial(_read, path, dataset.name, row),
            program="NoisePy",
            series=group[len("Allstack_") :] if is_total else "",
            time_s=math.nan if is_total else time_s,
            windows=max(1, int(count)),
        )


def _seismic(path: str, dataset: h5py.Dataset, header: Mapping[str, Any]) -> StackFile:
    """SeisMIC puts its first station in stla and its second in evla."""
    networks, stations = (str(header[key]).split("-") for key in ("network", "station"))
    first, second = (f"{networks[end]}.{stations[end]}" for end in (0, -1))
    start = datetime.strptime(header["corr_start"][:14], "%Y%jT%H%M%S").replace(tzinfo=UTC)
    return StackFile(
        path=path,
        ends=(_end(first, header, "stla", "stlo"), _end(second, header, "evla", "evlo")),
        component=names.component_of_channels(header["channel"]) or header["channel"],
        start_s=float(header["start_lag"]),
        delta_s=1 / float(header["sampling_rate"]),
        samples=dataset.shape[-1],
        read=partial(_read, path, dataset.name, None),
        program="SeisMIC",
        series=dataset.name.split("/")[1],
        time_s=start.timestamp(),
    )
