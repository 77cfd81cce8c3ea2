"""Measuring an array, or its sub-arrays: survey a sample of pairs, sum them all, pick the modes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.geometry import central_longitude, is_local, metres_per_degree, wrap_longitude
from seisgpu.measure.bessel.beam import AZIMUTH_DEG, is_line
from seisgpu.measure.bessel.fit import ArraySpectra, correlations
from seisgpu.measure.bessel.modes import ModeRidge
from seisgpu.measure.bessel.picks import STATUSES, find_ridges, pick_modes
from seisgpu.measure.bessel.settings import SpacSettings
from seisgpu.measure.bessel.survey import MIN_PAIRS, PairedStations, Survey, survey_array
from seisgpu.measure.periods import measurable_periods_s
from seisgpu.progress import log, progress_bar

if TYPE_CHECKING:
    import xarray as xr

ARRAY_SITE = "array"
LEAST_DISTANCE_KM = 1e-4
_ROUND_NUMBERS = (
    1,
    1.1,
    1.25,
    1.4,
    1.6,
    1.8,
    2,
    2.2,
    2.5,
    2.8,
    3.2,
    3.6,
    4,
    4.5,
    5,
    5.6,
    6.3,
    7,
    8,
    9,
)
_LEAST_STATIONS = 6  # of a sub-array
_MOST_NODES, _MOST_GRID_POINTS = 20_000, 2_000_000
_IMAGE_SPEEDS = 300


class ArrayCurves(NamedTuple):
    curves: pd.DataFrame
    image: "xr.Dataset"  # the whole array's, with its beam and ridges


def measure_array(
    stacks: Mapping[str, Stacks],
    usable: np.ndarray,
    settings: SpacSettings,
    backend: Backend,
    vertical: Stacks | None = None,
) -> ArrayCurves:
    """The first of `stacks` is the main component, and `usable` is a mask of their pairs.

    Beside TT, `vertical` (ZZ of the same pairs) lets the Rayleigh waves on it be allowed for.
    """
    main = next(iter(stacks.values()))
    array, wanted_hz = PairedStations.of(main.pairs), _wanted_hz(main, settings)
    rows = _chosen_rows(array, usable, settings)
    nodes = _sub_arrays(array, settings) if settings.radius_km else []
    rayleigh = None
    if vertical is not None:
        plain = SpacSettings(stack_type=settings.stack_type)
        rayleigh = survey_array({"ZZ": vertical}, array, rows, wanted_hz, plain, backend)
    survey = survey_array(stacks, array, rows, wanted_hz, settings, backend, rayleigh)
    if len(main.types) > 1 and settings.stack_type == "auto":
        log.info("The stacks fit best as --stack-type %s.", survey.stack_type)
    _warn_of_direction(survey, main.pairs.iloc[rows])
    spectra, kept = _sum_pairs(survey, array, rows, keep=bool(nodes))
    ridges = find_ridges(spectra, survey.ladder_hz, settings)
    image = _image(survey, spectra, ridges, settings)
    if not nodes:
        table = _curves(survey, spectra, ridges, wanted_hz, settings)
        tables = [_placed(table, ARRAY_SITE, array.stations.iloc[np.unique(array.ends[rows])])]
    else:
        tables = list(_node_tables(nodes, array, rows, kept, survey, ridges, wanted_hz, settings))
    curves = pd.concat(tables, ignore_index=True)
    is_picked = curves["phase_km_s"].notna() & ((curves["mode"] == 0) | (curves["status"] == "ok"))
    if not settings.wanted_s and is_picked.any():
        curves = curves[
            curves["period_s"].between(*curves["period_s"][is_picked].agg(["min", "max"]))
        ]
    return ArrayCurves(_with_metres(curves.reset_index(drop=True)), image)


def _wanted_hz(stacks: Stacks, settings: SpacSettings) -> np.ndarray:
    """By default six to an octave, about as many as have errors of their own."""
    shortest_s, longest_s = measurable_periods_s(stacks)
    period_s = np.array(settings.wanted_s)
    if not len(period_s):
        numbers = np.outer(10.0 ** np.arange(-3, 4), _ROUND_NUMBERS).ravel().round(6)
        period_s = numbers if shortest_s * longest_s > 4 else 1 / numbers[::-1]
        period_s = period_s[(period_s >= shortest_s) & (period_s <= longest_s)]
    if not np.any((period_s >= shortest_s) & (period_s <= longest_s)):
        raise InputError(
            f"The stacks' rate, band and lag allow periods of {shortest_s:.3g} to {longest_s:.3g} "
            f"s ({1 / longest_s:.3g} to {1 / shortest_s:.3g} Hz) only. Change --periods or "
            "--frequencies, or correlate again with another --rate, --band or --max-lag."
        )
    return 1 / period_s


def _chosen_rows(array: PairedStations, usable: np.ndarray, settings: SpacSettings) -> np.ndarray:
    longest_km = min(settings.max_distance_km or np.inf, 2 * (settings.radius_km or np.inf))
    is_placed = array.distance_km >= LEAST_DISTANCE_KM
    rows = np.flatnonzero(usable & is_placed & (array.distance_km <= longest_km))
    if len(rows) < MIN_PAIRS:
        remedy = "Give more stations, or measure the paths with dispersion."
        if np.sum(usable & is_placed) >= MIN_PAIRS:
            remedy = (
                f"Pairs are {array.distance_km[is_placed].min():.3g} to "
                f"{array.distance_km.max():.3g} km long: raise --radius or --max-distance."
            )
        raise InputError(f"An array needs {MIN_PAIRS} pairs, and there are {len(rows)}. {remedy}")
    return rows


def _sum_pairs(
    survey: Survey, array: PairedStations, rows: np.ndarray, keep: bool
) -> tuple[ArraySpectra, dict[str, np.ndarray]]:
    """With `keep`, each component's spectra (pair, frequency) come too."""
    rings, kept = array.rings(survey.backend, rows, survey.max_wavenumber), {}
    sums = {name: survey.empty_sums(rings, name) for name in survey.readers}
    with progress_bar("Summing cross-spectra", len(rows) * len(survey.readers)) as advance:
        for name, reader in survey.readers.items():
            kept[name] = np.empty((len(rows) * keep, len(reader.frequency_hz)), np.float32)
            for part, real in reader.batches(rows):
                real *= survey.levellers[name].scale(real, rings.pair_km[part])
                sums[name].add(np.arange(part.start, part.start + len(real)), real)
                if keep:
                    kept[name][part] = real
                advance(len(real))
    return survey.spectra_of(sums), kept


def _warn_of_direction(survey: Survey, pairs: pd.DataFrame) -> None:
    pairs = pairs.dropna(subset="azimuth_deg")
    if len(pairs) and is_line(pairs["distance_km"].to_numpy(), pairs["azimuth_deg"].to_numpy()):
        log.warning(
            "The stations lie along a line, so the noise's direction is unknown. Velocities are "
            "too high unless it comes from all sides or along the line."
        )
    elif (beam := survey.beam) and (is_one_sided := beam.is_one_sided()).sum() >= 2:
        hz = beam.frequency_hz[is_one_sided]
        log.warning(
            "At %.3g to %.3g s (%.3g to %.3g Hz) the noise is too one-sided for single pairs: it "
            "comes mostly from %.0f°. Prefer the array's curve there to the picks of dispersion.",
            *(1 / hz[-1], 1 / hz[0], hz[0], hz[-1]),
            AZIMUTH_DEG[beam.power()[is_one_sided].mean(axis=0).argmax()],
        )


def _sub_arrays(array: PairedStations, settings: SpacSettings) -> list[np.ndarray]:
    """The stations within the radius of each point of a grid, where those are enough."""
    from scipy.spatial import KDTree

    lat, lon = array.stations[["lat", "lon"]].to_numpy().T
    if np.isnan(lat + lon).any():
        raise InputError("--radius needs the stations' coordinates, and some stacks have none.")
    radius_km = settings.radius_km or 0.0
    north_km, east_km = np.divide(metres_per_degree(float(lat.mean())), 1000)
    east_km *= np.cos(np.radians(lat)) / np.cos(np.radians(lat.mean()))
    places = np.transpose(
        [(lat - lat.mean()) * north_km, wrap_longitude(lon - central_longitude(lon)) * east_km]
    )
    step_km = settings.step_km or radius_km
    low, high = np.floor(places.min(axis=0) / step_km), np.ceil(places.max(axis=0) / step_km)
    if np.prod(high - low + 1) > _MOST_GRID_POINTS:
        raise InputError(f"A step of {step_km:g} km makes too many sub-arrays. Raise --step.")
    grid = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T * step_km
    members = dict.fromkeys(map(tuple, KDTree(places).query_ball_point(grid, radius_km)))
    # At the array's edge, a sliver of a sub-array would add a poor site beside a good one.
    least = max(_LEAST_STATIONS, 0.4 * np.quantile([len(x) for x in members if x] or [0], 0.75))
    nodes = [np.array(stations) for stations in members if len(stations) >= least]
    if not nodes:
        raise InputError(
            f"No circle of {radius_km:g} km holds {_LEAST_STATIONS} stations. Raise --radius."
        )
    if len(nodes) > _MOST_NODES:
        raise InputError(f"There would be over {_MOST_NODES} sub-arrays. Raise --step.")
    return nodes


def _node_tables(
    nodes: list[np.ndarray],
    array: PairedStations,
    rows: np.ndarray,
    kept: Mapping[str, np.ndarray],
    survey: Survey,
    whole: list[ModeRidge],
    wanted_hz: np.ndarray,
    settings: SpacSettings,
) -> Iterator[pd.DataFrame]:
    from scipy.sparse import csr_array

    size = (len(array.stations),) * 2
    places = csr_array((np.arange(1, len(rows) + 1), tuple(array.ends[rows].T)), shape=size)
    with progress_bar("Measuring sub-arrays", len(nodes)) as advance:
        for number, stations in enumerate(nodes, start=1):
            own = places[stations][:, stations].data - 1
            if len(own) >= MIN_PAIRS:
                rings = array.rings(survey.backend, rows[own], survey.max_wavenumber)
                sums = {name: survey.empty_sums(rings, name) for name in kept}
                for name, real in kept.items():
                    sums[name].add(np.arange(len(own)), real[own])
                spectra = survey.spectra_of(sums)
                ridges = find_ridges(spectra, survey.ladder_hz, settings)
                if _lacks_fundamental(ridges, whole):
                    ridges = [replace(ridge, is_sure=False) for ridge in ridges]
                table = _curves(survey, spectra, ridges, wanted_hz, settings)
                name = f"node{number:0{len(str(len(nodes)))}d}"
                yield _placed(table, name, array.stations.iloc[stations])
            advance(1)


def _lacks_fundamental(ridges: list[ModeRidge], whole: list[ModeRidge]) -> bool:
    """Whether a sub-array's slowest ridge is much nearer to what all the pairs call an overtone."""
    slowest = next((ridge for ridge in ridges if ridge.mode == 0), None)
    misses = {
        other.mode: np.median(np.abs(np.log(other.at(slowest.rungs) / slowest.wavenumber)))
        for other in whole
        if slowest
        and other.is_sure
        and (not other.mode or other.covers(slowest.rungs).mean() > 0.3)
    }
    return bool(min(misses.values(), default=0) < 0.5 * misses.get(0, 0))


def _curves(
    survey: Survey,
    spectra: ArraySpectra,
    ridges: list[ModeRidge],
    wanted_hz: np.ndarray,
    settings: SpacSettings,
) -> pd.DataFrame:
    """A row for each period of the fundamental mode, and for each pick of an overtone."""
    picks, rings = pick_modes(spectra, ridges, survey.ladder_hz, wanted_hz, settings), spectra.rings
    wavenumber, error, snr, status = (x[:, : settings.modes].T.ravel() for x in picks)
    mode, at = np.divmod(np.arange(len(status)), len(wanted_hz))
    phase_km_s = 2 * np.pi * wanted_hz[at] / wavenumber
    table = pd.DataFrame(
        {
            "wave": settings.wave,
            "mode": mode,
            "period_s": np.array([float(f"{1 / hz:.8g}") for hz in wanted_hz])[at],
            "phase_km_s": phase_km_s.round(6),
            "phase_sigma": (phase_km_s * error).round(6),
            "snr": snr.round(1),
            "wavelength_km": (2 * np.pi / wavenumber).round(6),
            "min_wavelength_km": round(2 * np.pi / rings.alias_wavenumber, 6),
            "max_wavelength_km": round(2 * np.pi / spectra.min_wavenumber, 6),
            "pairs": len(rings.pair_km),
            "status": np.array(STATUSES)[status],
        }
    )
    return table[(mode == 0) | np.isfinite(wavenumber)]


def _placed(table: pd.DataFrame, site: str, stations: pd.DataFrame) -> pd.DataFrame:
    """At the stations' centre."""
    lat, lon = stations[["lat", "lon"]].dropna().to_numpy().T
    place = (round(lat.mean(), 9), round(central_longitude(lon), 9)) if len(lat) else (np.nan,) * 2
    columns = dict(zip(("site", "lat", "lon"), (site, *place), strict=True))
    return table.assign(**columns)[[*columns, *table]]


def _with_metres(curves: pd.DataFrame) -> pd.DataFrame:
    if is_local(curves["lat"], curves["lon"]):
        north_m, east_m = metres_per_degree(0)
        curves.insert(3, "x_m", (curves["lon"] * east_m).round(2))
        curves.insert(4, "y_m", (curves["lat"] * north_m).round(2))
    return curves


def _image(
    survey: Survey, spectra: ArraySpectra, ridges: list[ModeRidge], settings: SpacSettings
) -> "xr.Dataset":
    import xarray as xr

    ladder_hz, rings = survey.ladder_hz, spectra.rings
    rows = np.arange(len(ladder_hz))
    on_ridges = np.full((max((x.mode for x in ridges), default=0) + 1, len(rows)), np.nan)
    for ridge in reversed(ridges):
        on_ridges[ridge.mode, ridge.rungs] = 2 * np.pi * ladder_hz[ridge.rungs] / ridge.wavenumber
    usual = (0.6 * np.nanmin(on_ridges), 1.5 * np.nanmax(on_ridges)) if ridges else (0.08, 6.0)
    slowest, fastest = settings.velocity_km_s or usual
    speed_km_s = np.geomspace(slowest, fastest, _IMAGE_SPEEDS)
    likeness, use = correlations(spectra, rows), spectra.use[:, rows, None]
    # A component that shows the waves clearly counts for more, as it does in the fit.
    use = use * likeness.max(axis=-1, keepdims=True) ** 2 + 1e-12
    image = [
        np.interp(2 * np.pi * hz / speed_km_s, rings.wavenumber, row, right=np.nan)
        for hz, row in zip(ladder_hz, np.sum(use * likeness, axis=0) / use.sum(axis=0), strict=True)
    ]
    dataset = xr.Dataset(
        {
            "image": (
                ("frequency", "velocity"),
                np.array(image, np.float32),
                {"long_name": "correlation with one wave"},
            ),
            "ridge": (("mode", "frequency"), on_ridges, {"units": "km/s"}),
        },
        {
            "frequency": ("frequency", ladder_hz, {"units": "Hz"}),
            "velocity": ("velocity", speed_km_s, {"units": "km/s"}),
        },
        {
            "wave": settings.wave,
            "components": ",".join(spectra.components),
            "pairs": len(rings.pair_km),
            "min_wavelength_km": 2 * np.pi / rings.alias_wavenumber,
            "max_wavelength_km": 2 * np.pi / spectra.min_wavenumber,
        },
    )
    if beam := survey.beam:
        dataset.coords["beam_frequency"] = ("beam_frequency", beam.frequency_hz, {"units": "Hz"})
        dataset.coords["back_azimuth"] = ("back_azimuth", AZIMUTH_DEG, {"units": "degrees"})
        dataset["beam"] = (
            ("beam_frequency", "back_azimuth"),
            beam.power(),
            {"long_name": "power over its mean"},
        )
    return dataset
