"""A miniSEED record found, decoded and screened, and a trace decimated and interpolated."""

import struct

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.registry import constants

TOLERANCE = 1e-5
CPU_ONLY = True

_SAMPLES, _TAPS, _PHASES, _OUTPUTS = 1000, 80, 4, 200
_RECORD_SAMPLES = 52  # one frame of Steim-1, at a byte for each difference
_TABLE_BYTES = 1024  # more than the kernel needs


def run(backend: Backend) -> dict[str, np.ndarray]:
    return _decoded(backend) | _resampled(backend)


def _record() -> np.ndarray:
    differences = np.random.default_rng(0).integers(-99, 99, _RECORD_SAMPLES, np.int8)
    differences[0] = differences[20:40] = 0
    start = struct.pack(">HHBBBxH", 2020, 1, 0, 0, 0, 0)
    layout = struct.pack(">Hhh3xB4xHH", _RECORD_SAMPLES, 1, 1, 1, 64, 48)
    blockette = struct.pack(">HHBBB9x", 1000, 0, constants("miniseed").STEIM1, 1, 8)
    frame = struct.pack(">Iii", 0x01555555, 0, differences.sum()) + differences.tobytes()
    record = b"000001D A      LHZXX" + start + layout + blockette + frame
    return np.frombuffer(record.ljust(256, b"\0"), np.uint8)


def _decoded(backend: Backend) -> dict[str, np.ndarray]:
    xp, record = backend.xp, backend.upload(_record())
    table, totals = xp.zeros(_TABLE_BYTES, np.uint8), xp.zeros(3, np.int64)
    whole = {"bytes": record, "size": record.size, "stop": record.size}
    backend.launch("scan_miniseed", 1, **whole, with_digest=True, table=table, totals=totals)
    samples, faults = xp.zeros(_RECORD_SAMPLES, np.float32), xp.zeros(_RECORD_SAMPLES, np.uint8)
    first = xp.zeros(2, np.int64)
    backend.launch("join_records", 1, table=table, rows=1, first=first, is_plain=totals)
    backend.launch("decode_miniseed", 1, bytes=record, table=table, first=first, samples=samples)
    backend.launch(
        "screen_samples",
        1,
        x=samples,
        size=samples.size,
        long_flat=15,
        faults=faults,
        totals=totals,
    )
    results = {"records": table, "decoded": samples, "faults": faults}
    return {name: backend.download(array) for name, array in results.items()}


def _resampled(backend: Backend) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    x = backend.upload(rng.standard_normal(_SAMPLES, np.float32))
    trace = {"x": x, "size": _SAMPLES, "level": 0.5, "taps": _TAPS}
    weights = backend.upload(rng.standard_normal((_PHASES + 1, _TAPS), np.float32))
    out = backend.xp.empty((3, _OUTPUTS), np.float32)
    backend.launch("decimate_samples", _OUTPUTS, **trace, weights=weights, factor=5, out=out[0])
    for row, step in ((1, 1.0), (2, 2.7)):
        backend.launch(
            "interpolate_samples",
            1,
            **trace,
            table=weights,
            phases=_PHASES,
            bounds=backend.upload(np.array([0, _OUTPUTS], np.int64)),
            positions=backend.upload(np.array([20.3])),
            step=step,
            out=out[row],
        )
    return dict(zip(("decimated", "shifted", "resampled"), backend.download(out), strict=True))
