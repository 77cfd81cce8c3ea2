"""The model96 and SURF96 text formats of Computer Programs in Seismology."""

import os
import re

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.files import ByteFile
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.text import decode_head, read_text
from seisgpu.progress import log

_HEADER_LINES = 12
MODEL96 = r"MODEL(\.0|[ \t]*[\r\n])"


def starts_with(source: object, pattern: str) -> bool:
    """Whether `source` is a text file that opens with a format's word."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    with ByteFile(os.fspath(source)) as file:
        head = decode_head(file.read(0, 512)).lstrip("\ufeffï»¿ \t\r\n")
    return bool(re.match(pattern, head.upper()))


def _numbers(words: list[str], count: int, path: PathLike, line: int, form: str) -> list[float]:
    try:
        numbers = [float(word.replace("D", "E")) for word in words[:count]]
    except ValueError:
        numbers = []
    if len(numbers) < count:
        raise InputError(f"Line {line} of {path} is not '{form}'. Correct it.")
    return numbers


def read_model96(path: PathLike, spherical: bool, reference_period_s: float = 1.0) -> np.ndarray:
    """Layers as (layer, 6): thickness, Vp, Vs, density, Qp and Qs, at the reference period."""
    lines = read_text(path).strip().upper().split("\n")
    header = [line.strip() for line in lines[:_HEADER_LINES]]
    if len(header) < _HEADER_LINES:
        raise InputError(f"{path} ends inside its {_HEADER_LINES} header lines. Copy it again.")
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
    form, rows = "H VP VS RHO QP QS ETAP ETAS FREFP FREFS", []
    for line, text in enumerate(lines[_HEADER_LINES:], _HEADER_LINES + 1):
        if words := re.split("[#!]", text)[0].replace(",", " ").split():
            count = 10 if len(words) >= 10 else 6
            rows.append(_numbers(words, count, path, line, form) + [0, 0, 1, 1][count - 6 :])
    if not rows:
        raise InputError(f"{path} has no layers after its {_HEADER_LINES} header lines. Add some.")
    layers, exponents, stated_hz = np.split(np.array(rows), [6, 8], axis=1)
    quality = layers[:, 4:]
    np.divide(1, quality, out=quality, where=(quality > 0) & (quality < 1))  # CPS takes 1/Q too
    if spherical and exponents.any():
        log.warning("%s: ETAP and ETAS are not used, so Q is the same at every period.", path)
    stated_hz[~(stated_hz > 0)] = 1  # as CPS takes it
    if spherical and (stated_hz != 1).any():
        # With Q scaled too, the velocity at every period is what the file's own would give.
        change = np.log(1 / (stated_hz * reference_period_s)) / np.pi
        factor = 1 + change / np.where(quality > 0, quality, np.inf)
        layers[:, 1:3] *= factor
        quality *= factor
    return layers


def read_surf96(path: PathLike) -> pd.DataFrame:
    """Phase and group velocities, as curves with their `mode`."""
    form, rows, others = "SURF96 R|L C|U X mode period value error", [], 0
    for line, text in enumerate(read_text(path).upper().split("\n"), 1):
        words = text.split()
        if not words:
            continue
        is_row = words[0] == "SURF96" and len(words) > 3 and words[1] in ("R", "L")
        mode, period_s, value, sigma = _numbers(words[4:] if is_row else [], 4, path, line, form)
        kind = {"C": "phase", "U": "group"}.get(words[2])
        if kind is None:
            others += 1
            continue
        measured = {f"{kind}_km_s": value, f"{kind}_sigma": sigma or np.nan}
        rows.append({"wave": words[1], "mode": int(mode), "period_s": period_s, **measured})
    if others:
        log.warning("%d rows of %s are attenuation, and are not used.", others, path)
    if not rows:
        raise InputError(f"{path} has no phase or group velocity. Give rows of type C or U.")
    return pd.DataFrame(rows)
