"""Formats of records and events that we leave to ObsPy's plug-ins."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Literal

from seisgpu.io.files import ByteFile

Family = Literal["waveform", "event"]

# Those that we read ourselves, those whose test takes too much for them, and pickles, which run
# their code as soon as they are looked at.
_LEFT_OUT = {"MSEED", "SAC", "QUAKEML", "CSV", "EVENTTXT", "SC3ML", "PICKLE", "CYBERSHAKE"}
_LEFT_OUT |= {"ALSEP_PSE", "ALSEP_WTN", "ALSEP_WTH", "WAV"}
# The plug-ins' C code keeps state, and the filters of warnings belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


class UnreadableError(OSError):
    """A file of a known format that its plug-in cannot read."""


def recognise(path: str, family: Family) -> str:
    """ObsPy's name for a file's format, or nothing."""
    with _quietly_unpacked(path) as plain:
        for name in _formats(family):
            with suppress(Exception):  # a test that fails on a foreign file means no
                if _plug_in(family, name, "isFormat")(plain):
                    return name
    return ""


def read_as(path: str, family: Family, name: str, **options: Any) -> Any:
    """A Stream or a Catalog. `obspy.read` itself would take some names for patterns or URLs."""
    with _quietly_unpacked(path) as plain:
        try:
            return _plug_in(family, name, "readFormat")(plain, **options)
        except MemoryError:
            raise
        except Exception as error:  # noqa: BLE001 - the plug-ins raise anything
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise UnreadableError(0, cause.rstrip(".")) from None


@cache
def _formats(family: Family) -> dict[str, Any]:
    from obspy.core.util.base import ENTRY_POINTS

    return {name: point for name, point in ENTRY_POINTS[family].items() if name not in _LEFT_OUT}


def _plug_in(family: Family, name: str, function: str) -> Any:
    from obspy.core.util.misc import buffered_load_entry_point

    distribution = _formats(family)[name].dist.name
    return buffered_load_entry_point(distribution, f"obspy.plugin.{family}.{name}", function)


@contextmanager
def _quietly_unpacked(path: str) -> Iterator[str]:
    with _ONE_AT_A_TIME, warnings.catch_warnings(), ByteFile(path) as file:
        warnings.simplefilter("ignore")
        if not file.is_gzipped:
            yield path
            return
        with tempfile.NamedTemporaryFile() as plain:
            while block := file.read(plain.tell(), 1 << 24):
                plain.write(block)
            plain.flush()
            yield plain.name
