"""The filters, windows and lags with which an array's paths are measured."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.data.stacks import Stacks
from seisgpu.measure.ftan.bank import Bank, design_bank, folded_spectra
from seisgpu.measure.ftan.matched import Arrivals, measure_arrivals
from seisgpu.measure.ftan.ridge import (
    NOISE_PERIODS,
    WINDOW_FACTOR,
    follow_ridge,
    kernel_spectra,
    plan_windows,
)
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.survey import survey_group_km_s


class Spoiling(NamedTuple):
    """A persistent source's arrival on each path."""

    lead_km: np.ndarray  # (path,): its distance to station 2, less that to station 1
    period_s: float  # the longest that it spoils


@dataclass(frozen=True)
class Plan:
    stacks: Stacks
    settings: DispersionSettings
    backend: Backend
    bank: Bank
    group_km_s: np.ndarray  # (filter,)
    side: np.ndarray  # (path,)
    side_period_s: float
    linear: Stacks | None = None  # of the same pairs, where `stacks` are phase-weighted

    def arrivals(self, rows: np.ndarray, traces: np.ndarray) -> Arrivals:
        distance_km = self.stacks.pairs["distance_km"].to_numpy()[rows]
        max_lag_s = self.stacks.column("max_lag_s", np.inf)[rows]
        windows = plan_windows(self.bank, distance_km, max_lag_s, self.group_km_s, self.settings)
        spectra = self._spectra(rows, traces)
        ridge = follow_ridge(self.backend, self.bank, spectra, windows)
        noise = ridge.noise
        if self.linear is not None:
            # Weighting silences the noise after an arrival, and not the noise within it.
            unweighted = self._spectra(rows, self.linear.read(rows))
            plain = follow_ridge(self.backend, self.bank, unweighted, windows)
            noise = ridge.amplitude * plain.noise / plain.amplitude
        return measure_arrivals(self.backend, self.bank, spectra, windows, ridge, noise)

    def _spectra(self, rows: np.ndarray, traces: np.ndarray) -> DeviceArray:
        sides = self.side[rows], self.side_period_s
        return kernel_spectra(self.backend, folded_spectra(self.backend, self.bank, traces, *sides))


def first_plan(
    stacks: Stacks,
    settings: DispersionSettings,
    backend: Backend,
    sample: np.ndarray,
    traces: np.ndarray,
    spoiling: Spoiling | None,
) -> Plan:
    """A first plan: the group velocity of the stacked envelopes, and the lags that matter."""
    bank = design_bank(stacks, settings)
    distance_km = stacks.pairs["distance_km"].to_numpy()
    spectra = folded_spectra(backend, bank, traces)
    group_km_s = survey_group_km_s(backend, bank, spectra, distance_km[sample], settings)
    longest_s = min(1.3 * max(settings.periods_s), bank.period_s[0])
    slowest = (settings.group_window_km_s or (group_km_s.min() / WINDOW_FACTOR,))[0]
    noise_s = settings.noise_window_s or NOISE_PERIODS * longest_s
    needed_s = distance_km.max() / slowest + max(5 * longest_s + noise_s, 12 * bank.period_s[0])
    bank = replace(bank, samples=min(bank.samples, int(needed_s / bank.delta_s)))
    side = np.zeros(len(distance_km), np.int8)
    if spoiling is not None:
        speed = np.interp(1.5 / spoiling.period_s, bank.frequency_hz, group_km_s)
        limit = settings.source_speed_km_s or 1.5 * speed
        is_spoiled = distance_km * speed < limit * np.abs(spoiling.lead_km)
        side[is_spoiled] = -np.sign(spoiling.lead_km[is_spoiled])
    side_period_s = 0.0 if spoiling is None else spoiling.period_s
    return Plan(stacks, settings, backend, bank, group_km_s, side, side_period_s)
