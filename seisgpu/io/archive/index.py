"""Tells each file's format from its content, and lists what it holds."""

import os
import re
from collections import defaultdict
from itertools import chain

from seisgpu.compute.processes import Offload
from seisgpu.compute.threads import thread_map
from seisgpu.io.archive import cache
from seisgpu.io.archive.chunks import Chunk, FileIndex
from seisgpu.io.archive.miniseed import (
    LONGEST_RECORD,
    holds_records,
    index_miniseed,
    starts_like_a_record,
)
from seisgpu.io.archive.other_formats import index_other_format
from seisgpu.io.archive.sac import index_sac, parse_header
from seisgpu.io.files import ByteFile, FoundFile, outgrows_cache, streaming
from seisgpu.io.metadata import HEAD_BYTES, metadata_format
from seisgpu.io.safe.seal import SIGNATURE
from seisgpu.progress import Advance, progress_bar

NOT_DATA = "is neither records nor station metadata"
_BUNDLES = (b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
# A stage's table that was written among the records holds coordinates, but is no source of them.
_OUR_RESULT = re.compile(rb".*,status,(.*,)?format_version\r?\n")
# Smaller files are mostly Python's work, which threads would only slow down.
_THREADED_BYTES = 1 << 20
_WORTH_PROCESSES, _FILES_A_CALL, _MOST_PROCESSES = 5000, 64, 7


def index_files(files: list[FoundFile], threads: int) -> dict[str, FileIndex]:
    """Every file's index, by path. Only files that the cache does not know are opened."""
    folders = defaultdict(list)
    for file in files:
        folders[os.path.dirname(file.path)].append(file)
    indexed: dict[str, FileIndex] = {}
    is_long = len(files) >= _WORTH_PROCESSES
    is_streamed = outgrows_cache(sum(file.state[0] for file in files))
    offload = Offload(min(threads - 1, _MOST_PROCESSES))
    with offload, progress_bar("Indexing", len(files)) as advance:
        for folder, members in folders.items():
            indexed |= index_folder(
                folder, members, threads, advance, offload if is_long else None, is_streamed
            )
    cache.forget_unused()
    return {file.path: indexed[file.path] for file in files}


def index_folder(
    cache_key: str,
    members: list[FoundFile],
    threads: int,
    advance: Advance,
    offload: Offload | None = None,
    is_streamed: bool = False,
) -> dict[str, FileIndex]:
    """Files of one folder, which share an entry of the cache."""
    saved, indexed = cache.load_folder(cache_key), {}
    new = [f for f in members if saved.get(os.path.basename(f.path), [None])[0] != f.state]

    is_heavy = sum(file.state[0] for file in new) > _THREADED_BYTES * len(new)
    size = 1 if is_heavy else _FILES_A_CALL

    def work(first: int) -> list[FileIndex | OSError]:
        some = new[first : first + size]
        advance(len(some))
        with streaming(file.path for file in some if is_streamed):
            return (
                offload.call(_index_each, some) if offload and not is_heavy else _index_each(some)
            )

    results = thread_map(work, range(0, len(new), size), threads if is_heavy or offload else 1)
    for file, result in zip(new, chain.from_iterable(results), strict=True):
        if isinstance(result, OSError):  # it may pass, so it is not remembered
            indexed[file.path] = FileIndex(fault=f"cannot be read ({result.strerror})")
        else:
            indexed[file.path] = result
            saved[os.path.basename(file.path)] = [file.state, result]
    for file in members:
        if file.path not in indexed:
            index = FileIndex(*saved[os.path.basename(file.path)][1])
            indexed[file.path] = index._replace(chunks=tuple(map(Chunk._make, index.chunks)))
    if new:
        cache.save_folder(cache_key, saved)
    advance(len(members) - len(new))
    return indexed


def _index_each(files: list[FoundFile]) -> list[FileIndex | OSError]:
    results: list[FileIndex | OSError] = []
    for file in files:
        try:
            results.append(index_file(file))
        except OSError as error:
            results.append(error)
    return results


def index_file(found: FoundFile) -> FileIndex:
    with ByteFile(found.path) as file:
        head = file.read(0, HEAD_BYTES)
        if not head:
            return FileIndex(fault="is empty")
        if head.startswith(_BUNDLES) or head[257:262] == b"ustar":
            return FileIndex(fault="is packed with something other than gzip alone; unpack it")
        if holds_records(head[:4096]):
            return index_miniseed(file)
        if header := parse_header(head):
            return index_sac(file, header, modified_ns=found.state[1])
        if head.startswith(SIGNATURE):
            from seisgpu.io.archive.asdf import index_asdf

            return index_asdf(found.path, modified_ns=found.state[1]) or FileIndex(fault=NOT_DATA)
        metadata = metadata_format(head)
        if metadata == "table" and _OUR_RESULT.match(head):
            metadata = ""
        if metadata == "seed" or (not metadata and _holds_later_records(file, head)):
            return index_miniseed(file)._replace(metadata=metadata)
    if metadata in ("", "table") and (other := index_other_format(found.path, head)):
        return other
    if not metadata and starts_like_a_record(head):
        return FileIndex(fault="is miniSEED, but has no whole record of samples")
    return FileIndex(metadata=metadata, fault="" if metadata else NOT_DATA)


def _holds_later_records(file: ByteFile, head: bytes) -> bool:
    """After a damaged start, or a first record that is longer than the head."""
    size = 2 * LONGEST_RECORD if starts_like_a_record(head) else 2 * HEAD_BYTES
    return holds_records(file.read(0, size))
