"""Settings of the stages that make and join maps."""

from typing import Any, Literal, Self

from pydantic import model_validator

from seisgpu.settings import Interval, Numbers, Periods, Settings, setting


class TomographySettings(Settings):
    grid_deg: float | None = setting(
        None, "Node spacing. Default: about half the station spacing.", unit="degrees", gt=0, le=30
    )
    periods_s: Periods | None = setting(None, "Periods to map. Default: all.", unit="s")
    wave: Literal["rayleigh", "love"] | None = setting(
        None, "Wave to map, and the wave of a table that names none. Default: all; Rayleigh."
    )
    smoothing: float | None = setting(
        None,
        "Weight of roughness against misfit, usually 0.1 to 10. Default: for each map, the most "
        "that predicts left-out paths as well as any.",
        ge=1e-3,
        le=1e4,
    )
    smoothing_length_km: float | None = setting(
        None,
        "Standard deviation of the smoothing Gaussian. Default: from the gaps between stations.",
        unit="km",
        gt=0,
        le=20_000,
    )
    damping: float = setting(
        0.05, "Pull towards the mean where paths are few, relative to smoothing.", ge=0, le=100
    )
    max_residual_s: float | None = setting(
        None,
        "Largest travel-time residual kept for the second pass. Default: --max-deviations rules.",
        unit="s",
        gt=0,
    )
    max_group_residual_s: float | None = setting(
        None, "The same for group times. Default: --max-residual.", unit="s", gt=0
    )
    max_deviations: float = setting(
        5.0, "Largest residual kept, in robust standard deviations.", ge=1
    )
    min_paths: int = setting(5, "Fewest paths that make a map.", ge=3)
    min_density: int = setting(1, "Fewest paths around a node that is given a value.", ge=1)
    anisotropy: bool = setting(False, "Solve for 2-psi azimuthal anisotropy too.")
    anisotropy_smoothing: float = setting(
        3.0, "Smoothing of anisotropy relative to that of velocity.", ge=0.01, le=1000
    )
    resolution: bool = setting(True, "Estimate resolution, and uncertainty from it.")
    min_sigma: float = setting(
        0.2,
        "Least median uncertainty of a map, for errors that all paths share.",
        unit="percent",
        ge=0,
        le=50,
    )
    checkerboard: bool = setting(False, "Add a checkerboard test of each map's paths.")
    checker_size_km: float | None = setting(
        None, "Side of its cells. Default: three station spacings.", unit="km", gt=0
    )
    max_nodes: int = setting(
        4000,
        "Most nodes solved for; a finer grid is interpolated. Time grows as the cube.",
        ge=16,
        le=20_000,
    )
    curves_at: Literal["stations", "nearest", "nodes"] = setting(
        "stations",
        "Sites of --curves: stations, stations with their nearest node's curve, or nodes.",
    )
    max_resolution_km: float | None = setting(
        None, "Leave values resolved worse than this out of --curves.", unit="km", gt=0
    )


class MergeSettings(Settings):
    grid_deg: float | None = setting(
        None, "Node spacing. Default: the noise maps' own grid.", unit="degrees", gt=0, le=30
    )
    weighting: Literal["uncertainty", "period"] | None = setting(
        None,
        "Weigh by the maps' uncertainties, or by --noise-weights. Default: by uncertainty, unless "
        "--noise-weights is given.",
    )
    noise_weights: Numbers = setting(
        (15.0, 1.0, 20.0, 0.7, 25.0, 0.3, 30.0, 0.0),
        "Pairs of a period and the noise maps' weight there, linear in between.",
        min_length=2,
    )
    noise_band_s: Interval | None = setting(
        None, "Periods of the noise maps to use, as shortest,longest. Default: all.", unit="s"
    )
    earthquake_band_s: Interval | None = setting(
        None, "Periods of the earthquake maps to use. Default: all.", unit="s"
    )

    @model_validator(mode="before")
    @classmethod
    def _choose_weighting(cls, given: dict[str, Any]) -> dict[str, Any]:
        implied = "period" if "noise_weights" in given else "uncertainty"
        return given | {"weighting": given.get("weighting") or implied}

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        periods, weights = self.noise_weights[::2], self.noise_weights[1::2]
        is_rising = list(periods) == sorted(set(periods))
        if len(periods) != len(weights) or not is_rising or any(not 0 <= w <= 1 for w in weights):
            raise ValueError(
                "--noise-weights takes pairs of a period and a weight from 0 to 1, periods "
                "rising, as in 15,1,20,0.7,25,0.3,30,0."
            )
        return self


class ModelSettings(Settings):
    grid_deg: float | None = setting(
        None, "Node spacing. Default: about half the sites' spacing.", unit="degrees", gt=0, le=30
    )
    max_distance_km: float | None = setting(
        None,
        "Nodes farther than this from every site are left empty. Default: from their spacing.",
        unit="km",
        gt=0,
    )
    estimator: Literal["mean", "best", "last", "threshold"] = setting(
        "mean", "Which Vs, Moho and sediment of the profiles to grid."
    )
    uncertainty: Literal["posterior", "ensemble"] = setting(
        "posterior", "The posterior's spread, or that of the estimator's models, which is smaller."
    )
    tension: float = setting(
        0.1, "0 is pure minimum curvature; more of it curbs overshoot between sites.", ge=0, le=1
    )
    max_chi2: float | None = setting(None, "Leave out sites with a larger misfit per datum.", gt=0)
    max_rhat: float | None = setting(None, "Leave out sites with a larger R-hat.", ge=1)
    keep_flagged: bool = setting(False, "Use sites that invert rejected, if they have a profile.")
    name: str = setting("seisgpu", "The model's name, for the file.", min_length=1, max_length=200)
    author: str | None = setting(None, "Its author, for the file.", max_length=1000)
    institution: str | None = setting(None, "The author's institution.", max_length=1000)
    reference: str | None = setting(None, "The work to cite for it.", max_length=1000)
    reference_pid: str | None = setting(None, "That work's DOI.", max_length=200)
    year: str | None = setting(
        None,
        "Its year, or years as in 2019-2021. Default: this one.",
        coerce_numbers_to_str=True,
        pattern=r"^\d{4}(-\d{4})?$",
    )
    repository_pid: str | None = setting(None, "The model's own DOI.", max_length=200)
    repository_name: str | None = setting(
        None, "Where it is published. Default: EMC, if a DOI is given.", max_length=200
    )
    repository_institution: str | None = setting(
        None, "Who keeps that. Default: EarthScope DS, if a DOI is given.", max_length=200
    )
