"""The inversion stage: sites in, the dataset of profiles out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from seisgpu.compute.cluster import Runner
from seisgpu.errors import InputError
from seisgpu.inversion.conflicts import find_conflicts
from seisgpu.inversion.joint_layout import receiver_dataset
from seisgpu.inversion.layout import posterior_dataset, profiles_dataset
from seisgpu.inversion.linear.stage import UNCERTAINTY, solve_sites
from seisgpu.inversion.mcmc.batches import Checkpoints, sample_sites
from seisgpu.inversion.models.prior import build_prior
from seisgpu.inversion.models.zones import Structure, joint_structure, structure_for
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import NOT_CONVERGED, Summary
from seisgpu.progress import log

MAX_SITES = 20_000
_POOR_CHI2 = 4.0
_NAMES_SHOWN = 5
_SECONDS_A_PERIOD = 7e-7  # of one model
_PERIODS_A_STATION = 150  # that its receiver functions cost as much as
_USUAL_MODELS = (40_000, 150_000)  # that a fixed and a flexible model take to converge


def invert_sites(
    sites: Sequence[Site],
    settings: InvertSettings,
    runner: Runner,
    checkpoints: Checkpoints | None = None,
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The profiles, and the thinned samples in ArviZ's layout if there are any."""
    sound = _sound_sites(sites, settings)
    is_joint = any(site.station for site in sound)
    structure = (joint_structure if is_joint else structure_for)(sound, settings)
    if max(settings.depth_ranges_km, default=0) > structure.depth_km:
        raise InputError(
            f"--depth-ranges reaches below the model's base at {structure.depth_km:g} km. "
            "Give shallower ranges, in km, or raise --depth."
        )
    if settings.sampler == "linear":
        found = solve_sites(sound, structure, settings, runner)
    else:
        found = _sampled(sound, structure, settings, runner, checkpoints)
    by_name = {site.name: summary for site, summary in zip(sound, found, strict=True)}
    summaries = [by_name.get(site.name) or Summary(site.fault) for site in sites]
    if not any(summary.profiles for summary in found):
        raise InputError(_nothing_left(sites, [summary.status for summary in summaries]))
    profiles = profiles_dataset(sites, summaries, structure, settings)
    if is_joint:
        profiles = profiles.merge(receiver_dataset(sites, summaries, settings))
    _warn(profiles, settings)
    if settings.sampler == "linear":
        return profiles.assign_attrs(uncertainty=UNCERTAINTY), None
    return profiles, posterior_dataset(sites, summaries)


def core_seconds(sites: Sequence[Site], settings: InvertSettings) -> float:
    """Roughly how long one core would sample these sites."""
    periods = sum(len(curve.period_s) for site in sites for curve in site.curves.values())
    periods += _PERIODS_A_STATION * sum(bool(site.station) for site in sites)
    usual = _USUAL_MODELS[settings.is_flexible] if settings.target_rhat > 1 else np.inf
    return _SECONDS_A_PERIOD * periods * min(settings.samples, max(usual, settings.min_samples))


def _sampled(
    sound: list[Site],
    structure: Structure,
    settings: InvertSettings,
    runner: Runner,
    checkpoints: Checkpoints | None,
) -> list[Summary]:
    prior = build_prior(structure, sound, settings)
    log.info(
        "Sampling %d parameters%s of a %s model to %g km, at %s.",
        prior.dims,
        f" and up to {nodes} steps" if (nodes := sum(x.nodes for x in structure.zones)) else "",
        "shallow" if structure.is_shallow else "crustal",
        structure.depth_km,
        f"{len(sound)} sites" if len(sound) > 1 else "1 site",
    )
    # A pass that only places the sediment's range is of no more use once it has converged.
    at_first = settings.model_copy(update={"min_samples": 0}) if settings.recentre else settings
    found = sample_sites(sound, prior, at_first, runner, checkpoints)
    if settings.recentre:
        sound = [_recentred(*pair) for pair in zip(sound, found, strict=True)]
        prior, first = build_prior(structure, sound, settings), found
        found = sample_sites(sound, prior, settings, runner, checkpoints)
        for before, after in zip(first, found, strict=True):
            if after.draws:
                after.numbers["models_evaluated"] += before.numbers.get("models_evaluated", 0)

    def sample(parts: list[Site], quick: InvertSettings) -> list[Summary]:
        return sample_sites(parts, build_prior(structure, parts, quick), quick, runner)

    find_conflicts(sound, found, settings, sample)
    return found


def _sound_sites(sites: Sequence[Site], settings: InvertSettings) -> list[Site]:
    if len(sites) > MAX_SITES:
        raise InputError(
            f"There are {len(sites)} sites, and a run takes at most {MAX_SITES}. Choose some with "
            "--select (for paths: --select mean), or invert the maps of `tomography`."
        )
    sound = [site for site in sites if not site.fault]
    if not sound:
        raise InputError(_nothing_left(sites, [site.fault for site in sites]))
    if settings.anisotropy and not any(len({x.wave for x in site.curves}) == 2 for site in sound):
        raise InputError("--anisotropy needs Rayleigh and Love waves at one site. Give both.")
    return sound


def _nothing_left(sites: Sequence[Site], faults: list[str]) -> str:
    names = np.array([site.name for site in sites])
    reasons = [
        f"{_some(names[np.array(faults) == fault].tolist())}: {fault}"
        for fault, _ in Counter(faults).most_common(3)
    ]
    return f"No site can be inverted. {'. '.join(reasons)}."


def _recentred(site: Site, summary: Summary) -> Site:
    thickness_km = summary.numbers.get("sediment_mean", site.centre.sediment_km)
    return replace(site, centre=replace(site.centre, sediment_km=thickness_km))


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(names[:_NAMES_SHOWN]) + more


def _warn(profiles: xr.Dataset, settings: InvertSettings) -> None:
    names, status = profiles["site"].to_numpy(), profiles["status"].to_numpy()
    for fault in sorted(set(status) - {"ok", NOT_CONVERGED}):
        verb = "Flagged" if profiles["vs_mean"][status == fault].notnull().all() else "Skipped"
        log.warning("%s %s: %s.", verb, _some(names[status == fault].tolist()), fault)
    if (status == "ok").any() and settings.sampler != "linear":
        worst = profiles["rhat"][status == "ok"].max()
        log.info(
            "%d converged, with R-hat at most %.3f.",
            (status == "ok").sum(),
            np.floor(worst * 1e3) / 1e3,
        )
    if late := names[status == NOT_CONVERGED].tolist():
        log.warning(
            "The budget of %d models ended before convergence at %s. Those profiles are kept, "
            "with the status 'not converged' and rough uncertainties. Raise --samples.",
            *(settings.samples, _some(late)),
        )
    if poor := names[profiles["chi2"] > _POOR_CHI2].tolist():
        is_scaled = any(str(name).endswith("_noise_scale") for name in profiles)
        log.warning(
            "The data are not fitted (chi2 over %g a datum) at %s. Check the curves; give --water "
            "or --ice if there is any, or widen the prior. Uncertainties there are too small%s.",
            *(_POOR_CHI2, _some(poor)),
            " for data whose errors are taken as stated" if is_scaled else " without --noise-scale",
        )
    if "rf_chi2" in profiles and (poor := names[profiles["rf_chi2"] > _POOR_CHI2].tolist()):
        log.warning(
            "Receiver functions are poorly fitted (rf_chi2 over %g) at %s, and so count for less. "
            "Look at the fit with `seisgpu plot` before you trust the Moho.",
            *(_POOR_CHI2, _some(poor)),
        )
    conflicts = profiles["conflict"].to_numpy()
    for conflict in sorted(set(conflicts) - {""}):
        log.warning(
            "%s contradict each other at %s: each fits far better alone than with the other. Leave "
            "one out with --phase-weight, --group-weight or --zh-weight 0, or give --noise-scale.",
            *(conflict, _some(names[conflicts == conflict].tolist())),
        )
    edges = profiles["prior_edge"].to_numpy()
    if pressing := [f"{name} ({edge})" for name, edge in zip(names, edges, strict=True) if edge]:
        pressed = {part.split()[0] for edge in edges if edge for part in edge.split(", ")}
        flags = sorted({_flag_for(name, settings) for name in pressed})
        log.warning(
            "The posterior presses on its prior's edge at %s. Widen it with %s.",
            *(_some(pressing), "; ".join(flags)),
        )
    if "moho_resolved" in profiles:
        has_profile = profiles["vs_mean"].notnull().any("depth")
        depth_km = profiles["resolved_depth_km"][has_profile]
        log.info(
            "The data resolve Vs to a median %.3g km, and the Moho at %d of %d sites.",
            *(depth_km.median(), profiles["moho_resolved"].sum(), len(depth_km)),
        )


def _flag_for(parameter: str, settings: InvertSettings) -> str:
    """What sets a parameter's bounds."""
    if parameter.startswith("crust_vs_"):
        ends = {"1": "--crust-top-vs", str(settings.crust_splines): "--crust-base-vs"}
        return ends.get(parameter.rpartition("_")[2], "--crust-top-vs and --crust-base-vs")
    zone = parameter.partition("_")[0]
    if parameter.endswith("_fluid_vp"):
        return f"--{zone}-vp-vs"
    if parameter.endswith(("_density", "_tilt")):
        return "--rf-scatter"
    if parameter.endswith("_anisotropy"):
        return "--anisotropy-range"
    depths = {"moho_km": "--moho and --moho-range", "sediment_km": "--sediment", "ice_km": "--ice"}
    return depths.get(parameter) or "--" + parameter.rstrip("_0123456789").replace("_", "-")
