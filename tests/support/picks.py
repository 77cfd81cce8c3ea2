"""Stacks from theory, and picks beside the truth that made them."""

from dataclasses import replace

import numpy as np
from obspy.io.sac import SACTrace

from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs, path_phase_km_s, simulate_stacks
from tests.support.waves import RAYLEIGH


def array_stacks(stations=8, width_km=500, wave=RAYLEIGH, component="ZZ", **options):
    return simulate_stacks(
        all_pairs(scattered_stations(stations, width_km)), wave, component, **options
    )


def with_errors(table, wave=RAYLEIGH):
    """The accepted rows, with relative errors and the error of the phase in cycles."""
    period_s = table["period_s"].unique()
    paths = replace(wave, phase_km_s=path_phase_km_s(wave, table[:: len(period_s)]))
    phase_km_s = paths.phase_at(period_s).ravel()
    short, long = (1 / (x * paths.phase_at(x)) for x in (period_s / 1.001, period_s / 0.999))
    group_km_s = (0.002 / period_s / (short - long)).ravel()
    late_s = table["distance_km"] * (1 / table["phase_km_s"] - 1 / phase_km_s)
    return table.assign(
        phase_error=table["phase_km_s"] / phase_km_s - 1,
        group_error=table["group_km_s"] / group_km_s - 1,
        cycles_error=late_s / table["period_s"],
    ).query("status == 'ok' and phase_from != 'ambiguous cycle'")


def assert_true_picks(table, wave=RAYLEIGH, least_share=0.9):
    """Most paths that are long enough are kept, none skips a cycle, and errors are small."""
    kept = with_errors(table, wave)
    assert len(kept) >= least_share * (table["status"] != "too few wavelengths").sum() > 0
    assert kept["cycles_error"].abs().max() < 0.15
    assert kept["phase_error"].abs().median() < 0.0025
    assert kept["group_error"].abs().median() < 0.01
    return kept


def write_sac(path, pair, trace, start_s, delta_s=1.0, byteorder="little", **headers):
    """A stack with the usual headers; `None` leaves one out."""
    usual = {"evla": pair.lat1, "evlo": pair.lon1, "stla": pair.lat2, "stlo": pair.lon2}
    usual |= {"kevnm": pair.station1[3:], "kstnm": pair.station2[3:], "knetwk": "XX"}
    fields = {name: value for name, value in (usual | headers).items() if value is not None}
    sac = SACTrace(data=np.float32(trace), b=start_s, delta=delta_s, **fields)
    sac.write(str(path), byteorder=byteorder)
