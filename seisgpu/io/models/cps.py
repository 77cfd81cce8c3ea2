"""The model96 and SURF96 text formats of Computer Programs in Seismology."""

import os

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.files import ByteFile
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.text import decode_head, read_text
from seisgpu.progress import log

_HEADER_LINES = 12


def starts_with(source: object, word: str) -> bool:
    """Whether `source` is a text file that opens with a format's word."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    with ByteFile(os.fspath(source)) as file:
        return decode_head(file.read(0, 512)).lstrip("\ufeff \t\r\n").upper().startswith(word)


def _numbers(words: list[str], count: int, path: PathLike, line: int, form: str) -> list[float]:
    try:
        numbers = [float(word) for word in words[:count]]
    except ValueError:
        numbers = []
    if len(numbers) < count:
        raise InputError(f"Line {line} of {path} is not '{form}'. Correct it.")
    return numbers


def read_model96(path: PathLike, spherical: bool) -> np.ndarray:
    """Layers as (layer, 6): thickness, Vp, Vs, density, Qp and Qs."""
    lines = read_text(path).strip().upper().split("\n")
    header = [line.strip() for line in lines[:_HEADER_LINES]]
    if len(lines) <= _HEADER_LINES:
        raise InputError(f"{path} has no layers after its {_HEADER_LINES} header lines. Add some.")
    for line, expected in {2: "ISOTROPIC", 3: "KGS", 5: "1-D", 6: "CONSTANT VELOCITY"}.items():
        if not header[line].startswith(expected):
            raise InputError(
                f"Line {line + 1} of {path} is '{header[line]}'. Give {expected} layers."
            )
    if header[4].startswith("FLAT") == spherical:
        log.warning(
            "%s says %s, but is solved as %s: --flat decides that.",
            *(path, header[4], "spherical" if spherical else "flat"),
        )
    rows = [
        _numbers(text.split(), 6, path, line, "H VP VS RHO QP QS ...")
        for line, text in enumerate(lines[_HEADER_LINES:], _HEADER_LINES + 1)
        if text.strip()
    ]
    layers = np.array(rows)
    quality = layers[:, 4:]
    np.divide(1, quality, out=quality, where=(quality > 0) & (quality < 1))  # CPS takes 1/Q too
    return layers


def read_surf96(path: PathLike) -> pd.DataFrame:
    """The fundamental mode's phase and group velocities, as curves."""
    form, rows, others = "SURF96 R|L C|U X mode period value error", [], 0
    for line, text in enumerate(read_text(path).upper().split("\n"), 1):
        words = text.split()
        if not words:
            continue
        is_row = words[0] == "SURF96" and len(words) > 3 and words[1] in ("R", "L")
        mode, period_s, value, sigma = _numbers(words[4:] if is_row else [], 4, path, line, form)
        kind = {"C": "phase", "U": "group"}.get(words[2])
        if mode != 0 or kind is None:
            others += 1
            continue
        measured = {f"{kind}_km_s": value, f"{kind}_sigma": sigma or np.nan}
        rows.append({"wave": words[1], "period_s": period_s, **measured})
    if others:
        log.info("Left out %d rows of %s that are overtones or attenuation.", others, path)
    if not rows:
        raise InputError(f"{path} has no velocity of the fundamental mode. Give rows of mode 0.")
    return pd.DataFrame(rows)
