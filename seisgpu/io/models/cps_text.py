"""Writes the model96 and SURF96 formats of Computer Programs in Seismology."""

import numpy as np
import pandas as pd

SITES_NAME = "sites.csv"  # beside SURF96 files, which have no place for a name or coordinates
_UNKNOWN_ERROR = 0.01  # of the velocity: the format needs one


def model96_text(layers: np.ndarray, title: str, is_flat: bool = False) -> str:
    """`layers` is (layer, 4 or 6). A Q of zero is no attenuation, to CPS as to us."""
    earth = "FLAT EARTH" if is_flat else "SPHERICAL EARTH"
    lines = ["MODEL.01", " ".join(title.split())[:80], "ISOTROPIC", "KGS", earth, "1-D"]
    lines += ["CONSTANT VELOCITY", "LINE08", "LINE09", "LINE10", "LINE11"]
    lines.append("H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS")
    for layer in np.pad(layers, ((0, 0), (0, 6 - layers.shape[1]))):
        lines.append(" ".join(f"{value:12.6f}" for value in layer) + " 0.00 0.00 1.00 1.00")
    return "\n".join(lines) + "\n"


def surf96_text(curve: pd.DataFrame) -> str:
    """Rows with `wave`, `period_s` and velocities. One without an error is given 1%."""
    lines = []
    for kind, letter in (("phase", "C"), ("group", "U")):
        names = ["wave", "mode", "period_s", f"{kind}_km_s", f"{kind}_sigma"]
        rows = curve.reindex(columns=names).fillna({"mode": 0}).dropna(subset=names[2:4])
        for wave, mode, period_s, km_s, sigma in rows.sort_values(names[:3]).to_numpy().tolist():
            sigma = sigma if 0 < sigma < np.inf else _UNKNOWN_ERROR * km_s
            numbers = f"{int(mode)} {period_s:12.8g} {km_s:10.6f} {max(sigma, 1e-6):10.6f}"
            lines.append(f"SURF96 {wave[0].upper()} {letter} X {numbers}\n")
    return "".join(lines)
