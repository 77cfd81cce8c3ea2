"""Settings of the Bayesian inversion: the model and its prior, the likelihood, the sampler."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from seisgpu.inversion.joint_settings import LinearSettings
from seisgpu.settings import Interval, Names, Numbers, Settings, setting

RISES = ("sediment", "basement", "crust", "moho", "lid", "mantle")
_TEMPERING_BUDGET = 500_000
_FLEXIBLE_BUDGET = 4_000_000
_MOST_RANGES = 50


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


def _split_pairs(value: Any) -> Any:
    """`0-10,10-30` and `[(0, 10), (10, 30)]` are both `0,10,10,30`."""
    if isinstance(value, str):
        return re.sub(r"(?<=[\d.])\s*-", ",", value)
    if isinstance(value, list | tuple) and all(isinstance(x, list | tuple) for x in value):
        return [end for pair in value for end in pair]
    return value


def _check_pairs(ends: tuple[float, ...]) -> tuple[float, ...]:
    rises = all(0 <= top < base for top, base in zip(ends[::2], ends[1::2], strict=False))
    if len(ends) % 2 or len(ends) > 2 * _MOST_RANGES or not rises:
        raise ValueError(f"give up to {_MOST_RANGES} pairs of a top and a base, as in 0-10,10-30")
    return ends


def _check_steps(sizes: tuple[float, ...]) -> tuple[float, ...]:
    if len(sizes) != 3 or not 0 < min(sizes) <= max(sizes) <= 1:
        raise ValueError(
            "give three fractions, for sediment, crust and mantle, as in 0.2,0.09,0.03"
        )
    return sizes


DepthPairs = Annotated[Numbers, BeforeValidator(_split_pairs), AfterValidator(_check_pairs)]
StepSizes = Annotated[Numbers, AfterValidator(_check_steps)]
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
    flexible: bool | None = setting(
        None,
        "Add steps to the splines, whose number, depth and size are sampled, and widen the default "
        "ranges. Default: on, unless --crust-splines, --mantle-splines or --max-gradient is given.",
    )
    sediment_nodes: int = setting(3, "Most steps in a flexible sediment.", ge=0, le=32)
    crust_nodes: int = setting(8, "Most steps in a flexible crust or basement.", ge=0, le=32)
    mantle_nodes: int = setting(4, "Most steps in a flexible mantle.", ge=0, le=32)
    step_sizes: StepSizes = setting(
        (0.2, 0.09, 0.03), "Mean size of a step of ln(Vs) in the sediment, crust and mantle."
    )
    depth_km: float | None = setting(
        None, "Base of the sampled model. Default: from the wavelengths.", unit="km", gt=0, le=660
    )
    below: Literal["prem", "half-space"] = setting("prem", "What lies below a crustal model.")
    water_km: float | None = setting(
        None, "Water above the ground. Default: each site's, or none.", unit="km", ge=0, le=12
    )
    ice_km: float | None = setting(
        None,
        "Ice above the sediment, in a flexible model. Default: each site's, or up to 4.8 km in "
        "Antarctica and Greenland, or none.",
        unit="km",
        ge=0,
        le=6,
    )
    sediment_form: Literal["gradient", "constant", "none"] = setting(
        "gradient", "Vs in the sediment: linear in depth, one value, or no sediment."
    )
    sediment_km: DepthRange | None = setting(
        None,
        "Range of sediment thickness. Default: about each site's own; else from bare rock "
        "to 15, or 0,6 if not flexible.",
        unit="km",
    )
    sediment_range_km: float = setting(
        2.0, "How far sediment thickness may be from a site's own.", unit="km", gt=0, le=30
    )
    sediment_vs_km_s: VsRange | None = setting(
        None,
        "Range of Vs in the sediment. Default: 0.3,3.2, and less for slow curves.",
        unit="km/s",
    )
    sediment_vp_vs: RatioRange | None = setting(
        None,
        "Range of Vp/Vs in the sediment. Default: 1.7,3, and less as Vs rises; in a "
        "flexible model pore water adds to that.",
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
        "With no centre at all the Moho lies at 5 to 85 km, or 15 to 65 if not flexible.",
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
    rf_scatter: float = setting(
        1.0,
        "With receiver functions and a flexible model, a factor on how far density may stray from "
        "its law, and the crust's Vp/Vs change with depth. 0 holds both.",
        ge=0,
        le=3,
    )
    anisotropy: bool = setting(
        False, "Sample Vsh/Vsv in the crust and in the mantle. Needs Rayleigh and Love waves."
    )
    anisotropy_range: float = setting(0.15, "How far Vsh/Vsv may be from 1.", gt=0, le=0.5)
    reference_range: float = setting(
        0.2, "How far, as a fraction, Vs may be from a site's --reference profile.", gt=0, le=0.9
    )

    @property
    def is_flexible(self) -> bool:
        """Whoever counts the splines, as the published studies do, has chosen a fixed model."""
        if self.flexible is not None:
            return self.flexible
        counts_splines = "crust_splines" in self.model_fields_set or self.mantle_splines
        return not (counts_splines or self.max_gradient)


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
    stated_errors: bool = setting(
        True, "Use the data's own errors. Without this, all have the three relative errors above."
    )
    error_correlation: float = setting(
        0.0,
        "Distance in ln(period) over which the errors' correlation falls to 1/e. About 0.1 suits "
        "narrow filters; 0 takes errors as independent.",
        ge=0,
        le=3,
    )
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
        1_000_000,
        "The most models to evaluate at each site. A flexible model that is to converge may take "
        "4,000,000 unless told.",
        ge=500,
        le=1_000_000_000,
    )
    min_samples: int = setting(0, "Models to evaluate before a site may stop.", ge=0)
    surrogate: bool = setting(
        True, "Let the population sampler propose long moves by walking on a fitted polynomial."
    )
    add_walks: bool = setting(
        False, "Let dram and metropolis take those walks too, between their own steps."
    )
    tempering: bool = setting(
        False,
        "Search for narrow modes with 512 tempered chains, at a cost of about 100,000 models.",
    )
    chains: int = setting(
        32,
        "Chains at each site. On a CPU, a flexible model takes 16 unless told.",
        ge=16,
        le=4096,
        multiple_of=16,
    )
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

    @property
    def takes_walks(self) -> bool:
        return self.surrogate and (self.sampler == "population" or self.add_walks)


class InvertSettings(LinearSettings, SamplerSettings, LikelihoodSettings, PriorSettings):
    select: Names = setting((), "Sites to invert, by name or pattern. Default: all.")
    depth_ranges_km: DepthPairs = setting(
        (),
        "Depth ranges over which to give mean Vs with its interval, as in 0-10,10-30.",
        unit="km",
    )
    period_range_s: Interval | None = setting(
        None, "Shortest and longest period to fit. Default: all.", unit="s"
    )
    max_mode: int | None = setting(None, "Highest overtone to fit; 0 for none. Default: all.", ge=0)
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

    def for_device(self, device: str) -> Self:
        """Steps mix slowly, so a CPU gets further with fewer, longer chains. A GPU wants many."""
        changes = {"chains": 16} if device == "cpu" else {}
        if self.target_rhat > 1:  # then only the few slowest sites spend it
            changes["samples"] = _FLEXIBLE_BUDGET
        unset = {name: x for name, x in changes.items() if name not in self.model_fields_set}
        return self.model_copy(update=unset) if self.is_flexible else self

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.samples < 15 * self.chains:
            raise ValueError(
                f"--samples {self.samples} is too few for {self.chains} chains. "
                f"Give at least {15 * self.chains}, or fewer --chains."
            )
        if self.tempering and self.samples < _TEMPERING_BUDGET:
            raise ValueError(f"--tempering needs --samples {_TEMPERING_BUDGET} or more.")
        if self.flexible and self.max_gradient:
            raise ValueError("--flexible adds steps, which --max-gradient forbids. Give only one.")
        if self.ice_km and not self.is_flexible:
            raise ValueError("--ice needs the flexible model. Give --flexible.")
        if self.recentre and (self.sediment_km or self.sediment_form == "none"):
            raise ValueError("--recentre moves the sediment's range. Leave that range free.")
        return self
