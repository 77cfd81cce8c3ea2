"""Settings of the Bayesian inversion: the model and its prior, the likelihood, the sampler."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from seisgpu.inversion.joint_settings import LinearSettings
from seisgpu.settings import Names, Numbers, Settings, setting

RISES = ("sediment", "basement", "crust", "moho", "lid", "mantle")
_TEMPERING_BUDGET = 500_000


def _range_within(least: float, most: float) -> AfterValidator:
    def check(ends: tuple[float, ...]) -> tuple[float, ...]:
        if len(ends) not in (1, 2) or not least <= ends[0] <= ends[-1] <= most:
            raise ValueError(
                f"give a range as low,high or one fixed value, between {least:g} and {most:g}"
            )
        return (ends[0], ends[-1])

    return AfterValidator(check)


def _check_rises(names: tuple[str, ...]) -> tuple[str, ...]:
    if not set(names) <= {*RISES, "none"}:
        raise ValueError(f"choose from {', '.join(RISES)}, or give none")
    return names


DepthRange = Annotated[Numbers, _range_within(0, 30)]
VsRange = Annotated[Numbers, _range_within(0.01, 7)]
RatioRange = Annotated[Numbers, _range_within(1.3, 12)]
Rises = Annotated[Names, AfterValidator(_check_rises)]


class PriorSettings(Settings):
    structure: Literal["auto", "crustal", "shallow"] = setting(
        "auto",
        "crustal: sediment, crust and mantle. shallow: sediment and basement, scaled to the data. "
        "auto: shallow if no wavelength reaches 25 km.",
    )
    depth_km: float | None = setting(
        None, "Base of the sampled model. Default: from the wavelengths.", unit="km", gt=0, le=660
    )
    below: Literal["prem", "half-space"] = setting("prem", "What lies below a crustal model.")
    water_km: float | None = setting(
        None, "Water above the ground. Default: each site's, or none.", unit="km", ge=0, le=12
    )
    sediment_form: Literal["gradient", "constant", "none"] = setting(
        "gradient", "Vs in the sediment: linear in depth, one value, or no sediment."
    )
    sediment_km: DepthRange | None = setting(
        None, "Range of sediment thickness. Default: about each site's own, or 0,6.", unit="km"
    )
    sediment_range_km: float = setting(
        2.0, "How far sediment thickness may be from a site's own.", unit="km", gt=0, le=30
    )
    sediment_vs_km_s: VsRange | None = setting(
        None, "Range of Vs in the sediment. Default: 0.3,3.2.", unit="km/s"
    )
    sediment_vp_vs: RatioRange | None = setting(
        None, "Range of Vp/Vs in the sediment. Default: 1.7,3, and less as Vs rises."
    )
    crust_splines: int = setting(4, "B-splines of Vs in the crust or basement.", ge=1, le=16)
    crust_top_vs_km_s: VsRange | None = setting(
        None, "Range of Vs at the top of the crust. Default: 2.5,3.9.", unit="km/s"
    )
    crust_base_vs_km_s: VsRange | None = setting(
        None, "Range of Vs at the base of the crust. Default: 3.3,4.3.", unit="km/s"
    )
    crust_vp_vs: RatioRange | None = setting(
        None, "Range of Vp/Vs in the crust. Default: 1.68,1.82."
    )
    moho_km: float | None = setting(
        None,
        "Centre of the prior on Moho depth, where a site has none of its own. "
        "With no centre at all the Moho lies at 15 to 65 km.",
        unit="km",
        ge=3,
        le=100,
    )
    moho_range_km: float = setting(
        10.0, "How far the Moho may be from its centre.", unit="km", ge=0, le=50
    )
    mantle_splines: int | None = setting(
        None, "B-splines of Vs in the mantle. Default: 4 to 200 km, more if deeper.", ge=1, le=16
    )
    mantle_vs_km_s: VsRange = setting((3.9, 5.0), "Range of Vs in the mantle.", unit="km/s")
    mantle_vp_vs: RatioRange = setting((1.79, 1.79), "Range of Vp/Vs in the mantle.")
    monotonic: Rises | None = setting(
        None,
        "Where Vs must rise: through the sediment, crust or mantle, across the basement or moho, "
        "or in the lid under the Moho. Default: sediment,basement,moho; and crust if shallow.",
    )
    max_gradient: float | None = setting(
        None, "Steepest change of Vs within the crust and mantle.", unit="1/s", gt=0
    )
    vp_law: Literal["ratio", "brocher"] = setting(
        "ratio", "Vp above the Moho: from the Vp/Vs ranges, or Brocher's polynomial of Vs."
    )
    density_law: Literal["nafe-drake", "christensen", "berteussen"] = setting(
        "nafe-drake",
        "Density from Vp: the Nafe-Drake curve, 0.541 + 0.3601 Vp, or 0.77 + 0.32 Vp.",
    )
    anisotropy: bool = setting(
        False, "Sample Vsh/Vsv in the crust and in the mantle. Needs Rayleigh and Love waves."
    )
    anisotropy_range: float = setting(0.15, "How far Vsh/Vsv may be from 1.", gt=0, le=0.5)


class LikelihoodSettings(Settings):
    flat: bool = setting(False, "A flat, elastic Earth: no flattening and no attenuation.")
    attenuation: bool = setting(True, "Correct for PREM's Q, so that Vs is that at 1 s.")
    phase_weight: float = setting(1.0, "Weight of phase velocity; 0 leaves it out.", ge=0, le=100)
    group_weight: float = setting(1.0, "Weight of group velocity; 0 leaves it out.", ge=0, le=100)
    zh_weight: float = setting(1.0, "Weight of Z/H; 0 leaves it out.", ge=0, le=100)
    phase_error: float = setting(
        0.01, "Relative error of a phase velocity without one.", gt=0, lt=1
    )
    group_error: float = setting(
        0.02, "Relative error of a group velocity without one.", gt=0, lt=1
    )
    zh_error: float = setting(0.05, "Relative error of a Z/H without one.", gt=0, lt=1)
    noise_scale: bool | None = setting(
        None,
        "Treat the size of each kind of data's errors as unknown. "
        "Default: where the table gives no errors.",
    )


class SamplerSettings(Settings):
    sampler: Literal["population", "dram", "metropolis", "linear"] = setting(
        "population",
        "Differential evolution, delayed-rejection adaptive Metropolis, plain Metropolis, or "
        "linearised least squares, which needs --rf.",
    )
    samples: int = setting(
        1_000_000, "The most models to evaluate at each site.", ge=500, le=1_000_000_000
    )
    surrogate: bool = setting(
        True, "Let the population sampler propose long moves by walking on a fitted polynomial."
    )
    tempering: bool = setting(
        False,
        "Search for narrow modes with 512 tempered chains, at a cost of about 100,000 models.",
    )
    chains: int = setting(32, "Chains at each site.", ge=16, le=4096, multiple_of=16)
    target_rhat: float = setting(
        1.05, "A site stops once its R-hat is under this. 1 spends the whole budget.", ge=1, le=2
    )
    min_ess: float = setting(400.0, "Effective samples that a site needs before it stops.", ge=0)
    draws: int = setting(64, "Thinned samples to keep from each chain.", ge=32, le=4096)
    seed: int = setting(0, "Seed of the random numbers.", ge=0)
    best_count: int = setting(3000, "Models in the mean of the best fits.", ge=1, le=100_000)
    last_count: int = setting(4000, "Models in the mean of the last accepted.", ge=1, le=100_000)
    misfit_factor: float = setting(
        2.0, "The third estimator's cut, as a multiple of the least misfit.", gt=1
    )


class InvertSettings(LinearSettings, SamplerSettings, LikelihoodSettings, PriorSettings):
    select: Names = setting((), "Sites to invert, by name or pattern. Default: all.")
    min_periods: int = setting(4, "Periods that a site or a path needs.", ge=1)
    path_error: float = setting(
        0.005,
        "Least relative error of a path's phase velocity, as a path is no 1-D Earth. "
        "Group velocity gets twice this.",
        ge=0,
        lt=1,
    )
    max_resolution_km: float | None = setting(
        None, "Leave out map values whose resolution is coarser.", unit="km", gt=0
    )
    match_radius_km: float = setting(
        50.0,
        "How far a site may be from the station or grid node that gives it Z/H or a prior, "
        "where their names differ.",
        unit="km",
        ge=0,
    )
    recentre: bool = setting(
        False, "Invert twice, centring the sediment's prior on the first pass's thickness."
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.samples < 15 * self.chains:
            raise ValueError(
                f"--samples {self.samples} is too few for {self.chains} chains. "
                f"Give at least {15 * self.chains}, or fewer --chains."
            )
        if self.tempering and self.samples < _TEMPERING_BUDGET:
            raise ValueError(f"--tempering needs --samples {_TEMPERING_BUDGET} or more.")
        if self.recentre and (self.sediment_km or self.sediment_form == "none"):
            raise ValueError("--recentre moves the sediment's range. Leave that range free.")
        return self
