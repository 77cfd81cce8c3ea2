"""What `rf` and `hk` let users choose."""

from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, model_validator

from seisgpu.errors import InputError
from seisgpu.events.settings import EventSelection
from seisgpu.settings import Interval, Names, Numbers, Settings, setting

MAX_WINDOW_SAMPLES = 50_000
MAX_NODES = 4_000_000
# Nearer than 60° P is evanescent at S's slowness, and beyond 85° SKS comes first. The coda of a
# deep event's P hides Sp.
S_DEFAULTS = {
    "distance_deg": (60.0, 85.0),
    "max_depth_km": 300.0,
    "gauss": 1.0,
    "window_s": (-90.0, 40.0),
    "lags_s": (-20.0, 60.0),
    "min_snr": 2.0,
    "signal_length_s": 20.0,
    "reference_slowness_s_km": 0.1,
}


class DeconvolutionSettings(Settings):
    method: Literal["waterlevel", "iterative", "maxent"] = setting(
        "iterative", "How to deconvolve the vertical from the horizontals."
    )
    gauss: float = setting(2.5, "The a of the Gaussian exp(-w²/4a²).", unit="a", ge=0.2, le=25)
    lags_s: Interval = setting(
        (-10.0, 70.0), "Times from the direct wave to keep.", unit="first_s,last_s"
    )
    water_level: float = setting(
        0.01, "waterlevel: the floor, as a share of the vertical's peak power.", ge=1e-8, le=1
    )
    damping: float = setting(
        0.001, "maxent: white noise added, as a share of the vertical's power.", ge=1e-8, le=1
    )
    max_spikes: int = setting(400, "iterative: the most spikes.", unit="N", ge=1, le=100_000)
    min_gain: float = setting(
        1e-5, "iterative: stop when a spike explains less than this share of the power.", ge=0, le=1
    )


class RfSettings(DeconvolutionSettings, EventSelection):
    phase: Literal["P", "S"] = setting(
        "P",
        "The incident wave. For S the defaults are --distance 60,85 --max-depth 300 --gauss 1 "
        "--window -90,40 --lags -20,60 --min-snr 2 --signal-length 20 --reference-slowness 0.1.",
    )
    rotate: Literal["zrt", "lqt"] | None = setting(
        None, "lqt turns Z and R to take the direct wave off the trace. Default: zrt; for S, lqt."
    )
    incidence: Literal["apparent", "measured", "ray"] = setting(
        "apparent",
        "lqt: the angle. apparent: of the motion on rock of --surface-vs; measured: on the Vs that "
        "fits the station's direct waves; ray: of the ray, as the rf package has it.",
    )
    surface_vs_km_s: float = setting(3.36, "lqt: Vs under the stations.", unit="km/s", gt=0, le=5)
    orient: bool | None = setting(
        None, "Correct a sensor that P shows reversed or turned. Default: as --quality-control."
    )
    min_turn_deg: float = setting(
        10.0, "Least turn of the horizontals that is corrected.", unit="degrees", ge=0, le=180
    )
    window_s: Interval = setting(
        (-40.0, 90.0),
        "Times from the direct wave to cut; shorter records are used too.",
        unit="first_s,last_s",
    )
    band_s: Interval | None = setting(
        None, "Periods to pass. Default: from 1.25/a to 25 s.", unit="min_s,max_s"
    )
    rate_hz: float | None = setting(
        None,
        "Sampling rate. Default: 10 Hz, or as much more as the Gaussian needs.",
        unit="Hz",
        gt=0,
    )
    response: bool | None = setting(None, "Remove responses. Default: where they are known.")
    earth_model: Literal["iasp91", "ak135", "prem"] = setting(
        "iasp91", "The model of travel times and slownesses."
    )
    min_snr: float = setting(
        3.0, "Least spectral signal-to-noise ratio of P on Z, or of S on R.", ge=0
    )
    noise_length_s: float = setting(30.0, "Noise before the wave, for that ratio.", unit="s", ge=5)
    signal_length_s: float = setting(40.0, "Signal after it, for that ratio.", unit="s", ge=5)
    quality_control: bool = setting(True, "Reject receiver functions by their fit and shape.")
    min_fit: float = setting(0.3, "Least share of the radial's power explained.", ge=0, le=1)
    min_coherence: float = setting(
        0.4, "Least correlation with the station's median trace.", ge=-1, le=1
    )
    reference_slowness_s_km: float = setting(
        0.06, "Slowness to which stacks are moved out.", unit="s/km", ge=0, le=0.12
    )
    slowness_bin_s_km: float = setting(0.005, "Width of a slowness stack.", unit="s/km", ge=1e-4)
    azimuth_bin_deg: float = setting(
        20.0, "Width of a back-azimuth stack.", unit="degrees", ge=1, le=360
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_s(cls, given: dict[str, Any]) -> dict[str, Any]:
        return S_DEFAULTS | given if given.get("phase") == "S" else given

    @property
    def is_lqt(self) -> bool:
        return self.rotate == "lqt" or (self.rotate is None and self.phase == "S")

    @property
    def sampling_hz(self) -> float:
        return self.rate_hz or 10.0 * max(1, -(-self.gauss // 3.4))

    @property
    def passband_s(self) -> tuple[float, ...]:
        # At 0.8 a Hz the Gaussian has fallen to 0.002.
        return self.band_s or (1.25 / self.gauss, 25.0)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.phase == "S" and (self.window_s[0] > -20 or self.window_s[1] < 10):
            raise ValueError("For S, --window must cover -20 to 10 s at least, as -90,40 does.")
        if self.phase == "P" and (self.window_s[0] > -10 or self.window_s[1] < 20):
            raise ValueError("--window must cover -10 to 20 s at least, as -40,90 does.")
        if self.lags_s[0] > -2 or self.lags_s[1] < 5:
            raise ValueError("--lags must cover -2 to 5 s at least, as -10,70 does.")
        longest_s = max(last - first for first, last in (self.window_s, self.lags_s))
        if longest_s * self.sampling_hz > MAX_WINDOW_SAMPLES:
            raise ValueError(
                f"A trace has at most {MAX_WINDOW_SAMPLES} samples. Shorten --window and --lags, "
                "or lower --rate."
            )
        if self.sampling_hz < 1.5 * self.gauss:
            raise ValueError(
                f"--rate {self.sampling_hz:g} is too slow for --gauss {self.gauss:g}. "
                f"Give {1.5 * self.gauss:g} Hz or more."
            )
        if self.passband_s[0] <= 0 or self.passband_s[1] * self.sampling_hz < 4:
            raise ValueError("--band is two periods in seconds, above zero, as in 1,50.")
        if self.distance_deg[0] < 0 or self.distance_deg[1] > 180:
            raise ValueError("--distance is in degrees, from 0 to 180, as in 30,90.")
        return self


def _check_azimuths(ranges: tuple[float, ...]) -> tuple[float, ...]:
    if len(ranges) % 2 or any(abs(end) > 360 for end in ranges):
        raise ValueError("give the first and last degree of each range, as in 0,90 or 300,30")
    return ranges


class TraceSelection(Settings):
    """Which receiver functions a later stage takes."""

    select: Names = setting((), "Stations to use, as STA or NET.STA, with * and ?. Default: all.")
    exclude: Names = setting((), "Stations to leave out, written as for --select.")
    back_azimuth_deg: Annotated[Numbers, AfterValidator(_check_azimuths)] = setting(
        (), "Ranges of back-azimuth to use, each clockwise. Default: all.", unit="first,last"
    )
    gauss: float | None = setting(
        None,
        "Use the traces of this Gaussian, and assume it for files that state none. "
        "Default: the sharpest that is common at the station.",
        unit="a",
        ge=0.1,
        le=50,
    )
    max_gauss: float | None = setting(
        None,
        "Low-pass sharper traces to this Gaussian. Default: no filter.",
        unit="a",
        ge=0.1,
        le=50,
    )
    slowness_header: str | None = setting(
        None, "SAC header that holds the slowness. Default: as the program that wrote it has it."
    )

    def selected(self, stations: list[str]) -> list[str]:
        def fits(station: str, patterns: tuple[str, ...]) -> bool:
            names = station.upper(), station.upper().rpartition(".")[2]
            return any(fnmatchcase(name, one.upper()) for name in names for one in patterns)

        kept = [x for x in stations if fits(x, self.select or ("*",)) and not fits(x, self.exclude)]
        if not kept:
            raise InputError(
                f"--select and --exclude leave none of the stations, such as {stations[0]}. "
                "Change them."
            )
        return kept


def _check_weights(weights: tuple[float, ...]) -> tuple[float, ...]:
    if len(weights) != 3 or min(weights) < 0 or sum(weight > 0 for weight in weights) < 2:
        raise ValueError(
            "give three weights, none negative and at least two above zero, as in 0.6,0.3,0.1"
        )
    return weights


class HkSettings(TraceSelection):
    vp_km_s: float = setting(
        6.3, "Mean Vp of the crust under any sediment.", unit="km/s", ge=3, le=7.9
    )
    vp_sigma: float = setting(
        0.0, "Uncertainty of --vp, which joins those of H and Vp/Vs.", unit="km/s", ge=0, le=1
    )
    weights: Annotated[Numbers, AfterValidator(_check_weights)] = setting(
        (0.6, 0.3, 0.1),
        "Weights of Ps, PpPs and PpSs + PsPs; the last is subtracted.",
        unit="a,b,c",
    )
    h_range_km: Interval = setting((20.0, 80.0), "Thicknesses to search.", unit="min_km,max_km")
    h_step_km: float = setting(0.1, "Step in thickness.", unit="km", gt=0)
    kappa_range: Interval = setting((1.55, 2.05), "Vp/Vs to search.", unit="min,max")
    kappa_step: float = setting(0.005, "Step in Vp/Vs.", gt=0)
    band_s: Interval | None = setting(
        None, "Periods to pass before stacking. Default: no filter.", unit="min_s,max_s"
    )
    min_count: int = setting(3, "Fewest receiver functions at a station.", unit="N", ge=1)
    bootstrap: int = setting(200, "Resamplings of the traces.", unit="N", ge=20, le=10_000)
    seed: int = setting(0, "Seed of the resampling and of the waveform fit.", unit="N", ge=0)
    confidence: float = setting(0.97, "Probability inside the ellipse.", gt=0, lt=1)
    max_rival: float = setting(
        0.9, "Largest height of a separate maximum, as a share of the highest.", gt=0, le=1
    )
    max_ringing: float = setting(
        0.3, "Depth of the autocorrelation's trough above which sediment rings.", ge=0, le=1
    )
    max_delay_s: float = setting(
        0.6, "Delay of the first pulse above which sediment rings.", unit="s", ge=0
    )
    accept: bool = setting(
        False, "Keep a maximum that would be refused, once you have looked at it. `note` says so."
    )
    basin_fit: Literal["auto", "always", "never"] = setting(
        "auto", "When to fit the waveforms with sediment. auto: where sediment defeats the stack."
    )

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if not 0 < self.h_range_km[0] < self.h_range_km[1] <= 300:
            raise ValueError("--h-range is in km, above 0 and up to 300, as in 20,80.")
        if not 1.2 <= self.kappa_range[0] < self.kappa_range[1] <= 4:
            raise ValueError("--kappa-range must lie within 1.2 to 4, as 1.55,2.05 does.")
        rows = (self.h_range_km[1] - self.h_range_km[0]) / self.h_step_km
        columns = (self.kappa_range[1] - self.kappa_range[0]) / self.kappa_step
        if min(rows, columns) < 4 or rows * columns > MAX_NODES:
            raise ValueError(
                f"The grid needs 4 steps each way, and has at most {MAX_NODES} nodes. "
                "Change --h-step, --kappa-step or their ranges."
            )
        if self.band_s and self.band_s[0] <= 0:
            raise ValueError("--band is two periods in seconds, above zero, as in 1,20.")
        return self
