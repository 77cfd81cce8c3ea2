"""An archive opened a few stations at a time, for stages that never need two stations together.

The index of a large array's millions of event files would take gigabytes, so it waits on disk.
"""

import os
import pickle
import sqlite3
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, groupby
from typing import Any

from seisgpu.data.records import Selection
from seisgpu.errors import InputError
from seisgpu.io import archive as whole
from seisgpu.io.archive import cache
from seisgpu.io.archive.catalog import Catalog
from seisgpu.io.archive.chunks import FileIndex
from seisgpu.io.archive.index import index_file, index_folder
from seisgpu.io.archive.notices import report_files
from seisgpu.io.archive.sites import gather_sites
from seisgpu.io.archive.streams import FORMAT as IN_MEMORY
from seisgpu.io.archive.streams import index_traces
from seisgpu.io.files import FoundFile, walk_files
from seisgpu.progress import progress_bar

CHUNKS_AT_ONCE = 10_000
_FEWEST_TO_SPREAD = 5


class ArchiveParts:
    """Iterating gives archives that share no station. Arguments are those of `open_archive`."""

    def __init__(
        self, data: Any, stations: Any, selection: Selection, response: bool | None, threads: int
    ) -> None:
        self._data, self._selection, self._response = data, selection, response
        paths, traces, given = whole.sort_inputs(data, stations)
        self._in_memory: dict[str, dict[str, FileIndex]] = defaultdict(dict)  # by code and name
        # With no name, SQLite makes a private temporary file and removes it on closing.
        self._index = sqlite3.connect("")
        self._index.execute("CREATE TABLE files (code, path, row, UNIQUE (code, path))")
        self.chunks_by_code: Counter[str] = Counter()
        faults: dict[str, str] = {}
        described: dict[str, FileIndex] = {}
        for path, index in chain(_index_rows(paths, threads, faults), index_traces(traces).items()):
            self._keep(path, index)
            if index.metadata or index.fault:
                described[path] = FileIndex(metadata=index.metadata, fault=index.fault)
        self._catalog = Catalog(set(self.chunks_by_code))
        self._catalog.add_given(given)
        self._catalog.add_among_data(described)
        report_files(faults | whole.file_faults(described, self._catalog))

    def close(self) -> None:
        self._index.close()

    def _keep(self, path: str, index: FileIndex) -> None:
        by_code = defaultdict(list)
        for chunk in index.chunks:
            by_code[chunk.station].append(chunk)
        for code, chunks in by_code.items():
            own = index._replace(chunks=tuple(chunks), metadata="")
            if index.waveforms == IN_MEMORY:
                self._in_memory[code][path] = own
            else:
                row = code, os.fsencode(path), pickle.dumps(own)
                self._index.execute("INSERT OR IGNORE INTO files VALUES (?, ?, ?)", row)
            self.chunks_by_code[code] += len(chunks)

    def _indexed(self, codes: list[str]) -> dict[str, FileIndex]:
        indexed: dict[str, FileIndex] = {}
        for code in codes:
            indexed |= self._in_memory[code]
            query = "SELECT path, row FROM files WHERE code = ? ORDER BY path"
            for name, row in self._index.execute(query, [code]):
                path, index = os.fsdecode(name), pickle.loads(row)
                earlier = indexed[path].chunks if path in indexed else ()
                indexed[path] = index._replace(chunks=earlier + index.chunks)
        return indexed

    def used_files(self) -> Iterator[str]:
        yield from self._catalog.files
        yield from (
            os.fsdecode(path) for (path,) in self._index.execute("SELECT DISTINCT path FROM files")
        )

    def sac_files(self) -> Iterator[whole.SacFile]:
        for code in self.chunks_by_code:
            yield from whole.sac_files_of(self._indexed([code]), self._catalog)

    def __iter__(self) -> Iterator[whole.Archive]:
        left_out: dict[str, str] = {}
        indexed, is_usable = {}, False
        for codes in self._groups():
            indexed, catalog = self._indexed(codes), self._catalog.copy()
            catalog.add_among_data(indexed)
            if sites := gather_sites(indexed, catalog, self._selection):
                part = whole.archive_of(
                    sites, indexed, catalog, {}, self._selection, self._response
                )
                left_out |= part.left_out
                is_usable |= bool(part.stations)
                yield part
                del part, sites
        if not is_usable and not left_out:
            raise InputError(whole.why_no_records(self._data, indexed))
        whole.report_left_out(left_out, is_usable)

    def _groups(self) -> Iterator[list[str]]:
        codes: list[str] = []
        size = 0
        for code, chunks in sorted(self.chunks_by_code.items()):
            if codes and size + chunks > CHUNKS_AT_ONCE:
                yield codes
                codes, size = [], 0
            codes.append(code)
            size += chunks
        yield codes


def _index_rows(
    sources: list[Any], threads: int, unreadable: dict[str, str]
) -> Iterator[tuple[str, FileIndex]]:
    with progress_bar("Indexing", sum(1 for _ in walk_files(sources, {}))) as advance:
        folders = groupby(walk_files(sources, unreadable), lambda x: os.path.dirname(x.path))
        for folder, members in folders:
            for cache_key, files in _shelves(folder, list(members)).items():
                yield from index_folder(cache_key, files, threads, advance).items()
    cache.forget_unused()


def _shelves(folder: str, files: list[FoundFile]) -> dict[str, list[FoundFile]]:
    """An entry of the cache is read whole, so a folder that holds much is spread over several."""
    chunks = len(files)
    if len(files) >= _FEWEST_TO_SPREAD:
        with suppress(OSError):  # one file may hold a channel, or an event at every station
            middling = sorted(files, key=lambda file: file.state[0])[len(files) * 3 // 4]
            chunks *= max(1, len(index_file(middling).chunks))
    count = 1 << (chunks // CHUNKS_AT_ONCE).bit_length()
    if count == 1:
        return {folder: files}
    shelves = defaultdict(list)
    for file in files:
        shelves[f"{folder}\0{zlib.crc32(os.fsencode(file.path)) % count}/{count}"].append(file)
    return shelves
