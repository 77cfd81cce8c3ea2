"""Records and station metadata in ASDF, read straight from its HDF5 layout."""

import hashlib
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.archive.chunks import FASTEST_HZ, SLOWEST_HZ, Chunk, FileIndex, daily_spans
from seisgpu.io.archive.units import JUDGED_SAMPLES, unit_of
from seisgpu.io.files import ByteFile
from seisgpu.io.metadata.epochs import Epoch
from seisgpu.io.metadata.stationxml import read_stationxml
from seisgpu.io.safe.hdf5 import open_hdf5
from seisgpu.io.safe.seal import is_sealed
from seisgpu.signal.runs import Run

_RAW_TAG = "__raw_recording"


def index_asdf(path: str, modified_ns: int) -> FileIndex | None:
    """None for any other HDF5 file."""
    if is_sealed(path):
        return None
    chunks: list[Chunk] = []
    try:
        with open_hdf5(path) as file:
            if file.attrs.get("file_format") not in ("ASDF", b"ASDF"):
                return None
            stations = list(file.get("Waveforms", {}).values())
            for station in stations:
                names = [name for name in station if name.count(".") >= 3]
                # Other tags beside the raw records are processed copies of them.
                for name in [name for name in names if name.endswith(_RAW_TAG)] or names:
                    chunks += _chunks(station[name], modified_ns)
            metadata = "asdf" * any("StationXML" in station for station in stations)
    except InputError as error:
        return FileIndex(fault=str(error).removeprefix(path).strip(" ."))
    if not chunks:
        return FileIndex(metadata=metadata, fault="is ASDF, but holds no records")
    return FileIndex("asdf", metadata, chunks=tuple(chunks))


def _chunks(dataset: Any, modified_ns: int) -> Iterator[Chunk]:
    codes = dataset.name.rpartition("/")[2].partition("__")[0].split(".")[:4]
    rate_hz, count = float(dataset.attrs["sampling_rate"]), dataset.size
    start_s = int(dataset.attrs["starttime"]) / 1e9
    if dataset.ndim != 1 or not count or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        return
    identity = repr((dataset.name, start_s, count, modified_ns)).encode()
    digest = int.from_bytes(hashlib.blake2b(identity, digest_size=8).digest())
    unit = unit_of(dataset[count // 2 : count // 2 + JUDGED_SAMPLES])
    for day, first_s, last_s in daily_spans(start_s, count, rate_hz):
        facts = day, first_s, last_s, last_s - first_s, rate_hz, digest, [dataset.name, start_s]
        yield Chunk._make((*codes, *facts, unit, 0))


def read_asdf(file: ByteFile, chunk: Chunk, start_s: float, end_s: float) -> list[Run]:
    name, trace_start_s = chunk.layout
    first = max(math.floor((start_s - trace_start_s) * chunk.rate_hz), 0)
    last = max(math.ceil((end_s - trace_start_s) * chunk.rate_hz), first)
    try:
        with open_hdf5(file.path) as opened:
            samples = opened[name][first:last].astype(np.float32)
    except InputError as error:
        raise OSError(0, str(error).removeprefix(file.path).strip(" .")) from None
    return [Run.starting(trace_start_s + first / chunk.rate_hz, chunk.rate_hz, samples)]


def read_asdf_metadata(path: str) -> list[Epoch]:
    with open_hdf5(path) as file:
        stations = file["Waveforms"].values()
        documents = [x["StationXML"][()].tobytes() for x in stations if "StationXML" in x]
    try:
        return [x for text in documents for x in read_stationxml(io.BytesIO(text.strip(b"\0 \n")))]
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} holds damaged StationXML ({error}). Give --stations.") from None
