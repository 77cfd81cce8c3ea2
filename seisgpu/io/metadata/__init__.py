"""Station metadata of every format, told apart by content."""

import io
import re
from typing import Any
from xml.etree.ElementTree import ParseError

from seisgpu.errors import InputError
from seisgpu.io.files import ByteFile
from seisgpu.io.metadata.epochs import Epoch
from seisgpu.io.metadata.resp import read_resp
from seisgpu.io.metadata.sacpz import read_sacpz
from seisgpu.io.metadata.seed import read_seed
from seisgpu.io.metadata.stationxml import read_stationxml
from seisgpu.io.text import decode_head, read_text

HEAD_BYTES = 16 << 10
_SIGNS = {
    "stationxml": re.compile(r"<(\w+:)?FDSNStationXML"),
    "obspy": re.compile(r"<xseed|<seiscomp.*<Inventory", re.DOTALL),
    "resp": re.compile(r"^\s*B05[23]F\d\d", re.MULTILINE),
    "sacpz": re.compile(r"^[ \t]*(POLES|ZEROS)[ \t]+\d+\s*$", re.MULTILINE | re.IGNORECASE),
    "table": re.compile(
        r"^(?=.*(\b|_)(lat|stla|y_m\b|northing))(?=.*(\b|_)(lon|lng|stlo|x_m\b|easting))",
        re.MULTILINE | re.IGNORECASE,
    ),
}


def metadata_format(head: bytes) -> str:
    """The format of a file that starts with these bytes, or nothing."""
    if re.match(rb"[\d ]{6}V[ *]0(05|08|10|11)", head):
        return "seed"
    text = decode_head(head).replace("\r", "\n")
    return next((name for name, sign in _SIGNS.items() if sign.search(text)), "")


def read_metadata(path: str, format_name: str) -> list[Epoch]:
    """A file's epochs. One that is damaged is an InputError."""
    if format_name == "table":
        return metadata_in_memory(path)
    try:
        if format_name == "seed":
            with ByteFile(path) as file:
                return list(read_seed(file))
        if format_name == "obspy":
            import obspy

            return metadata_in_memory(obspy.read_inventory(io.BytesIO(read_text(path).encode())))
        text = read_text(path)
        if format_name == "stationxml":
            return list(read_stationxml(io.StringIO(text.lstrip())))
        return list(read_resp(text) if format_name == "resp" else read_sacpz(text, path))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OSError, OverflowError, ParseError) as error:
        raise InputError(f"{path} is damaged metadata ({error}). Fetch it again.") from None


def metadata_in_memory(source: Any) -> list[Epoch]:
    """The epochs of a station table or of an ObsPy inventory."""
    if hasattr(source, "networks"):
        written = io.BytesIO()
        source.write(written, format="STATIONXML")
        return list(read_stationxml(io.BytesIO(written.getvalue())))
    from seisgpu.io.metadata.station_list import read_station_list

    return list(read_station_list(source))
