"""Stacked correlations as NET.STA_NET.STA.ZZ.sac."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from seisgpu.data.correlations import COMPONENTS, WINDOW_COLUMNS, sac_headers, window_count_index
from seisgpu.errors import InputError
from seisgpu.io.archive.sac_writer import sac_bytes
from seisgpu.io.correlations.foreign.formats import OUR_SAC_MARK, REMAINDER_HEADERS
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.progress import log, progress_bar, report_counts
from seisgpu.workflow.export.settings import ExportSettings


def files(source: Any, settings: ExportSettings) -> Iterator[tuple[str, bytes]]:
    asked = list(dict.fromkeys(name.upper() for name in settings.components))
    if unknown := [name for name in asked if name not in COMPONENTS]:
        raise InputError(f"There is no component {unknown[0]}. Choose from {','.join(COMPONENTS)}.")
    with open_correlations(source, self_pairs=True) as store:
        components, chosen = asked or store.components, settings.selected(store.stations["station"])
        rows = np.flatnonzero(store.pairs[["station1", "station2"]].isin(chosen).any(axis=1))
        weighted = () if settings.linear else store.weighted_components
        stacks = {
            name: store.settings["stack"] if name in weighted else "linear" for name in components
        }
        if weighted:
            kind = store.settings["stack"]
            log.info("%s: the %s stack; --linear gives the linear one.", ", ".join(weighted), kind)
        written = 0
        is_plain = store.settings.get("stack_types", ["correlation"]) == ["correlation"]
        with progress_bar("Exporting", len(rows)) as advance:
            for batch in store.batches(components, rows, linear=settings.linear):
                axis = {"delta": batch.delta_s, "b": batch.lags_s[0]}
                for row, pair in enumerate(batch.pairs.to_dict("records")):
                    for name in components:
                        windows = pair[WINDOW_COLUMNS[window_count_index(name)]]
                        if windows and batch.data[name][row].any():
                            about = {"kcmpnm": name, "user1": windows, "kuser0": stacks[name]}
                            about |= {"kuser1": OUR_SAC_MARK, "kuser2": "C" if is_plain else "?"}
                            content = sac_bytes(
                                batch.data[name][row], **axis, **about, **_path(pair)
                            )
                            yield f"{pair['station1']}_{pair['station2']}.{name}.sac", content
                            written += 1
                advance(len(batch))
    absent = len(rows) * len(components) - written
    report_counts("traces", {"ok": written, "no horizontal components": absent})


def _path(pair: dict[Any, Any]) -> dict[str, Any]:
    header = sac_headers(pair)
    rest = {y: header[x] - float(np.float32(header[x])) for x, y in REMAINDER_HEADERS.items()}
    return header | rest
