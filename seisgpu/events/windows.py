"""Cutting events' windows from a station's records, whether continuous or given for each event."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from seisgpu.data.records import Record
from seisgpu.signal.screen import FAULTS

CONSTANT = FAULTS[2]


class Reader(Protocol):
    """What `Archive.reader` returns."""

    def read(self, *arguments: Any, **options: Any) -> Record: ...

    def fingerprint(self, start_s: float, end_s: float) -> str: ...


class Windows(NamedTuple):
    samples: np.ndarray  # float32 (event, component, sample); zero outside `span`
    span: np.ndarray  # int (event, 2): first and one past the last sample that all components have
    status: np.ndarray  # object (event,): "ok", or why the needed part is not there


def cut_windows(
    reader: Reader,
    start_s: np.ndarray,
    count: int,
    rate_hz: float,
    needed: np.ndarray | tuple[int, int],
    keep_silence: bool = False,
    **read_options: Any,
) -> Windows:
    """`count` samples from each start, as far as the records run unbroken around a needed part.

    `needed` is the first and one past the last sample without which a window is useless, for all
    events or (event, 2). `read_options` go to the reader: `band_s`, `components` and so on.
    `keep_silence` accepts constant stretches, such as noiseless synthetics have before P.
    """
    components = len(read_options.get("components", "ZNE"))
    windows = Windows(
        np.zeros((len(start_s), components, count), np.float32),
        np.zeros((len(start_s), 2), int),
        np.full(len(start_s), "no data", object),
    )
    for event, (first, last) in enumerate(np.broadcast_to(needed, windows.span.shape)):
        at_s = float(start_s[event])
        if not reader.fingerprint(at_s + first / rate_hz, at_s + last / rate_hz):
            continue
        record = reader.read(at_s, count, rate_hz, **read_options)
        if keep_silence and CONSTANT in record.reasons:
            record = reader.read(at_s, count, rate_hz, screen=False, **read_options)
        holes = np.flatnonzero(~record.valid.all(axis=0))
        if ((holes >= first) & (holes < last)).any():
            windows.status[event] = _fault(record, slice(first, last))
            continue
        begin = holes[holes < first].max(initial=-1) + 1
        end = holes[holes >= last].min(initial=count)
        windows.samples[event, :, begin:end] = record.samples[:, begin:end]
        windows.span[event], windows.status[event] = (begin, end), "ok"
    return windows


def _fault(record: Record, needed: slice) -> str:
    share = record.valid[:, needed].mean(axis=1)
    reason = record.reasons[int(np.argmin(share))] or "gaps"
    if reason not in ("no data", "gaps"):
        return reason
    if share.min() > 0:
        return "gap in the window, or record too short"
    return "missing channel" if share.max() > 0 else "no data"
