"""An examination as the table of stations, and as a dataset of the evidence behind it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisgpu.data.diagnosis import SOURCE_COLUMNS
from seisgpu.diagnostics.orientation import TURNED, Turn
from seisgpu.diagnostics.stage import Examination
from seisgpu.diagnostics.symmetry import SIGMAS
from seisgpu.geometry import wrap_longitude

if TYPE_CHECKING:
    import xarray as xr

REVERSED, CLOCK, CHANGING = "reversed polarity", "clock error", "changing clock"
RESPONSE, DISPUTED = "wrong response", "disputed polarity"
_MENDABLE = {REVERSED, CLOCK, TURNED}
_HARMLESS_SHARE = 0.05  # of the sub-stacks, which can be mistimed without harm to the stack
_REPORTED_SIGMAS = 3.0


def stations_table(
    stations: pd.DataFrame,
    findings: Examination,
    p_polarity: np.ndarray | None,
    turn_limit_deg: float,
) -> pd.DataFrame:
    """The rows of stations.csv. `p_polarity` is 0 where teleseismic P does not tell."""
    from_p = np.zeros(len(stations), int) if p_polarity is None else p_polarity
    rows = [_row(findings, k, from_p[k], turn_limit_deg) for k in range(len(stations))]
    table = pd.concat([stations[["station", "lat", "lon"]], pd.DataFrame(rows)], axis=1)
    if p_polarity is not None:
        table["p_polarity"] = np.where(p_polarity == 0, np.nan, p_polarity)
    source, found = findings.migration, (np.nan,) * 4
    if source is not None and source.place is not None:
        found = (*source.place, *source.band_s)
    return table.assign(**dict(zip(SOURCE_COLUMNS, found, strict=True)))


def _row(findings: Examination, station: int, from_p: int, turn_limit_deg: float) -> dict[str, Any]:
    asymmetry, drift = findings.asymmetries[station], findings.drifts[station]
    from_noise = findings.polarity[station]
    # A wrong response distorts P as it does noise.
    polarity = from_noise or (from_p if asymmetry.fault != "response" else 0)
    turn = findings.turns[station]
    # The turn is measured against the vertical, so it is small when all three are reversed.
    is_all_reversed = polarity < 0 and abs(turn.turn_deg) <= 90
    turn = turn if is_all_reversed else _upright(turn, polarity, turn_limit_deg)
    faults = {
        REVERSED: polarity < 0 and from_p <= 0,
        DISPUTED: from_noise * from_p < 0,
        CLOCK: asymmetry.fault == "clock" and not drift.score,
        CHANGING: drift.score > 0,
        RESPONSE: asymmetry.fault == "response",
        turn.fault if polarity else turn.fault_of_either_polarity: bool(turn.fault),
    }
    found = [fault for fault, is_found in faults.items() if is_found]
    unchecked = {
        "polarity": not polarity,
        "clock": np.isnan(asymmetry.late_s),
        "drift": drift.late_s is None,
        "response": np.isfinite(asymmetry.phase_deg).sum() < 3,
        "azimuth": not turn.fault and np.isnan(turn.turn_deg),
    }
    clock_s, change_s = _significant(asymmetry.late_s, asymmetry.sigma_s), np.nan
    if drift.late_s is not None:
        change_s = np.nanmax(drift.late_s) - np.nanmin(drift.late_s) if drift.score else 0.0
    if drift.score:
        history_s = clock_history_s(findings, station)
        clock_s = history_s[np.nanargmax(np.abs(history_s))]
    phase_deg = np.nan_to_num(asymmetry.phase_deg) * faults[RESPONSE]
    worst = np.argmax(np.abs(phase_deg) * (np.abs(phase_deg) >= SIGMAS * asymmetry.phase_sigma_deg))
    return {
        "polarity": polarity or 1,
        "clock_s": clock_s,
        "misorientation_deg": _significant(turn.turn_deg, turn.sigma_deg),
        "status": "; ".join(found) or "ok",
        "action": _action(found, findings, station),
        "unchecked": " ".join(check for check, is_open in unchecked.items() if is_open),
        "clock_sigma_s": asymmetry.sigma_s,
        "clock_change_s": change_s,
        "misorientation_sigma_deg": turn.sigma_deg,
        "response_phase_deg": phase_deg[worst] if faults[RESPONSE] else np.nan,
        "response_period_s": findings.period_s[worst] if faults[RESPONSE] else np.nan,
        "horizontal_polarity": -1 if is_all_reversed else 1,
        "pairs": asymmetry.pairs,
    }


def _action(faults: list[str], findings: Examination, station: int) -> str:
    if faults == [CHANGING] and not findings.asymmetries[station].fault:
        late_s = findings.drifts[station].late_s
        assert late_s is not None
        is_mistimed = np.abs(late_s[np.isfinite(late_s)]) >= findings.clock_limit_s
        if is_mistimed.mean() <= _HARMLESS_SHARE:
            return "keep"
    return "keep" if not faults else "correct" if set(faults) <= _MENDABLE else "drop"


def _upright(turn: Turn, polarity: int, limit_deg: float) -> Turn:
    """A reversed vertical makes sound horizontals seem half a turn out."""
    if polarity >= 0 or np.isnan(turn.turn_deg):
        return turn
    turn_deg = float(wrap_longitude(turn.turn_deg + 180))
    is_turned = abs(turn_deg) >= max(limit_deg, SIGMAS * turn.sigma_deg)
    return Turn(TURNED * is_turned, turn_deg, turn.sigma_deg)


def _significant(value: float, sigma: float) -> float:
    return value if abs(value) >= _REPORTED_SIGMAS * sigma else 0.0


def clock_history_s(findings: Examination, station: int) -> np.ndarray:
    """How late a clock reads in each sub-stack; from its own median if its level is not known."""
    changes_s = findings.drifts[station].late_s
    if changes_s is None:
        return np.full(len(findings.substack_starts), np.nan)
    return changes_s + np.nan_to_num(findings.asymmetries[station].late_s)


def evidence_dataset(table: pd.DataFrame, findings: Examination) -> "xr.Dataset":
    import xarray as xr

    def by_station(axis: str, rows: list[np.ndarray], units: str, name: str) -> tuple[Any, ...]:
        return ("station", axis), np.array(rows), {"units": units, "long_name": name}

    phases = [x.phase_deg for x in findings.asymmetries]
    errors = [x.phase_sigma_deg for x in findings.asymmetries]
    variables = {
        "phase": by_station("period", phases, "degrees", "phase lead of the response, modulo 180"),
        "phase_sigma": by_station("period", errors, "degrees", "standard error of the phase"),
    }
    axes: dict[str, Any] = {
        "station": table["station"].to_numpy(object),
        "period": ("period", findings.period_s, {"units": "s"}),
    }
    if len(findings.substack_starts):
        clocks = [clock_history_s(findings, station) for station in range(len(table))]
        variables["clock"] = by_station("time", clocks, "s", "how late the stamps read")
        axes["time"] = findings.substack_starts.astype("datetime64[ns]")
    if (source := findings.migration) is not None:
        about = {"long_name": "mean of the migrated envelope peaks", "band_s": source.band_s}
        about |= {} if source.place is None else {"source": source.place}
        variables["migration"] = ("latitude", "longitude"), source.image, about
        axes["latitude"] = "latitude", source.latitude, {"units": "degrees_north"}
        axes["longitude"] = "longitude", source.longitude, {"units": "degrees_east"}
    return xr.Dataset(variables, axes)
