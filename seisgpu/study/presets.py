"""Five published studies of North China, as settings.

Where a paper states no value the product's default stands, unless a comment here says otherwise.
"""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    about: str
    tables: dict[str, dict[str, Any]]


def _stages(names: str) -> dict[str, Any]:
    return {"stages": names.split()}


# A floor of 0 is the published running mean. These papers give no window, so it has its default.
_FIVE_DAY_TFPWS = {"rate": 1, "normalise_floor": 0, "stack": "tfpws", "substack_days": 5}
_CLEAR_PATHS = {"min_snr": 20, "min_wavelengths": 3, "noise_window": 500}
_ZH_CRITERIA = {
    "min_snr": 8,
    "min_correlation": 0.8,
    "min_count": 20,
    "max_scatter": 15,
    "min_periods": 5,
    "outlier_sigmas": 0,
    "sigma_factor": 1.5,
}
# Four for the sediment, four B-splines and the Moho for the crust, four for the mantle.
# The ranges of Vs are PREM's 3.2, 3.9 and 4.47 km/s, give or take 20%.
_THIRTEEN_PARAMETERS = {
    "structure": "crustal",
    "sediment_form": "gradient",
    "sediment_range": 2,
    "crust_splines": 4,
    "crust_top_vs": [2.56, 3.84],
    "crust_base_vs": [3.12, 4.68],
    "crust_vp_vs": 1.75,
    "moho_range": 5,
    "mantle_splines": 4,
    "mantle_vs": [3.58, 5.36],
    "depth": 200,
    "below": "prem",
    "group_weight": 0,
    "sampler": "dram",
    "add_walks": True,  # not the papers': the same posterior converges far sooner with these
    "chains": 16,
    "min_samples": 100_000,  # the papers' budget; a site that has not converged by then goes on
    "samples": 500_000,
    "min_ess": 100,
}
_TELESEISMS = {"min_magnitude": 5.5, "distance": [30, 90]}

PRESETS = {
    "noise-ellipticity": Preset(
        "Phase velocity and Z/H from three-component noise, Z/H checked against earthquakes, and "
        "a profile under each station. The study centres sediment on CRUST1.0 and the Moho on "
        "receiver functions: give crust1 and centres.",
        {
            "": _stages(
                "scan correlate diagnose dispersion tomography zh earthquake_zh combine_zh invert "
                "model"
            ),
            "correlate": {"components": "ZNE", "normalise_band": [15, 50], **_FIVE_DAY_TFPWS},
            "dispersion": {"periods": "6:40:2", **_CLEAR_PATHS},
            "tomography": {"grid": 0.25, "max_residual": 6, "curves_at": "nearest"},
            "zh": {"periods": "10:24:2", "min_wavelengths": 3, "noise_window": 500, **_ZH_CRITERIA},
            "earthquake_zh": {
                "periods": "10:40:2",
                "min_magnitude": 5.5,
                "max_depth": 100,
                "distance": [10, 140],
                **_ZH_CRITERIA,
            },
            "combine_zh": {"combine": False},
            "invert": {
                **_THIRTEEN_PARAMETERS,
                "phase_weight": 0.5,
                "zh_weight": 0.5,
                "recentre": True,
                "best_count": 3000,
            },
            "model": {"grid": 0.25, "tension": 0, "estimator": "best"},
        },
    ),
    "regional-noise": Preset(
        "Group and phase velocity from the verticals of a large, mixed network, without its "
        "faulty stations or a persistent source, and a profile at every node. Give crust1 or "
        "centres for the water depth and the centre of the Moho's range, and start_model for "
        "the model on which Vs is centred.",
        {
            "": _stages("scan correlate diagnose dispersion tomography invert model"),
            "correlate": {
                "components": "Z",
                "rate": 1,
                "band": [5, 150],
                "normalise_window": 80,
                "normalise_floor": 0,
                "whiten": True,
                "substack_days": 30,  # not the paper's: diagnose finds changing clocks in these
            },
            "diagnose": {"source": True, "source_band": [10, 12]},
            "dispersion": {
                "periods": "8:44:2,45",
                "min_snr": 15,
                "min_wavelengths": 3,
                "second_pass": True,
                "keep_group": False,  # the paper keeps a path only with both velocities
                "faulty": "drop",
                "source_speed": 4.5,
                "source_period": 18,
            },
            "tomography": {"grid": 0.5, "max_residual": 5, "max_group_residual": 12},
            "invert": {
                "max_resolution": 200,
                "structure": "crustal",
                "sediment_form": "constant",
                "sediment_vp_vs": 2.0,
                "crust_splines": 4,
                "crust_vp_vs": 1.73,
                "moho_range": 10,
                "mantle_splines": 5,
                "mantle_vp_vs": 1.73,
                "depth": 150,
                "below": "half-space",
                "monotonic": ["basement", "crust", "moho", "lid"],
                "density_law": "christensen",
                "attenuation": True,
                "sampler": "metropolis",
                "add_walks": True,  # not the paper's, as above
                "stated_errors": False,  # its own errors, whose values it does not print
                "reference_range": 0.2,
                "misfit_factor": 2,
            },
            "model": {"grid": 0.5, "estimator": "threshold", "uncertainty": "ensemble"},
        },
    ),
    "noise-earthquake": Preset(
        "Phase velocity at 6 to 140 s from noise and from earthquakes by the eikonal and "
        "Helmholtz equations, and a profile at every node. The study centres sediment on "
        "CRUST1.0 and the Moho on receiver functions: give crust1 and centres.",
        {
            "": _stages("scan correlate diagnose dispersion tomography eikonal merge invert model"),
            "correlate": {"components": "Z", **_FIVE_DAY_TFPWS},
            "dispersion": {"periods": "6:14:2,15,20,25", **_CLEAR_PATHS},
            "tomography": {"grid": 0.25, "max_residual": 4},
            "eikonal": {
                "periods": "20:40:5,50:100:10,120,140",
                "min_magnitude": 5.5,
                "distance": [10, 160],
                "max_depth": 50,
                "neighbour_distance": 200,
                "bandwidth": 0.1,
                "helmholtz": True,
                "grid": 0.25,
            },
            "merge": {"noise_weights": [15, 1, 20, 0.7, 25, 0.3, 30, 0]},
            # The paper states no base, and reads its model to below 200 km.
            "invert": {**_THIRTEEN_PARAMETERS, "depth": 300, "last_count": 4000},
            "model": {"grid": 0.25, "estimator": "last"},
        },
    ),
    "rf-dispersion": Preset(
        "Receiver functions and phase velocity, inverted together by linearised least squares "
        "from the H-kappa crust. The study takes published maps of phase velocity at 10 to 50 s: "
        "give maps, or records from which to make them.",
        {
            "": _stages("scan correlate diagnose dispersion tomography rf hk invert model"),
            "dispersion": {"periods": "10:20:2,25:50:5"},
            "rf": {
                **_TELESEISMS,
                "min_snr": 4,
                "band": [1, 50],
                "method": "maxent",
                "gauss": 2.5,
                "damping": 0.001,
                "slowness_bin": 0.002,
            },
            # The plain stack at every station, however its sediment rings.
            "hk": {
                "weights": [0.6, 0.3, 0.1],
                "basin_fit": "never",
                "max_ringing": 1,
                "max_delay": 99,
            },
            "invert": {
                "sampler": "linear",
                "group_weight": 0,
                "rf_weight": 0.5,
                "rf_gauss": 2.5,
                "rf_stacks": 4,
                "slowness_range": [0.04, 0.08],
                "slowness_bin": 0.002,
                "azimuth_groups": [0, 180, 0, 90, 90, 180],
                "start_sediment": 5,
                "start_vs": [2.5, 3.5, 4.5],
                "start_mantle_kappa": 1.8,
                "start_search": False,
                "density_law": "berteussen",
                "iterations": 120,
                "max_residual": 0.1,
                "excuse_noise": False,
                "period_range": [10, 50],
                # The paper reads a layer at 80 to 105 km, so the mantle must be able to hold one.
                "mantle_layer": 5,
                "mantle_freedom": 0.4,
                "moho_vs": 4.2,
                "moho_search": 8,
            },
        },
    ),
    "hk-sediment": Preset(
        "Crustal thickness and Vp/Vs under basins, with the phases' times corrected for the "
        "sediment. The study takes its layers from CRUST1.0: give crust1, or sediment.",
        {
            "": _stages("scan rf hk"),
            "rf": {**_TELESEISMS, "method": "waterlevel", "gauss": 5},
            "hk": {
                "weights": [0.6, 0.25, 0.15],
                "band": [1, 20],
                "confidence": 0.97,
                "basin_fit": "never",
            },
        },
    ),
}
