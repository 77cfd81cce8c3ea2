"""Settings of inversions with receiver functions."""

from typing import Self

from pydantic import model_validator

from seisgpu.settings import Interval, Numbers, Settings, setting

SHORTEST_WINDOW_S = 8.0
_LONGEST_WINDOW_S = 120.0


class ReceiverFitSettings(Settings):
    rf_window_s: Interval = setting(
        (-2.0, 30.0), "Part of each receiver function to fit, from P.", unit="s"
    )
    rf_gauss: float = setting(
        2.5, "Sharper receiver functions are low-passed to this Gaussian.", ge=0.2, le=10
    )
    rf_error: float = setting(
        0.02, "Error that stacking does not remove, as a fraction of the peak.", ge=0.001, le=1
    )
    rf_stacks: int = setting(4, "Most slowness stacks fitted at a station.", ge=1, le=20)
    rf_curve_error: float = setting(
        0.003,
        "Least relative error of a phase velocity fitted with receiver functions, which see a "
        "smaller area. Group velocity gets twice this.",
        ge=0,
        lt=1,
    )
    rf_stretch: float = setting(
        0.015,
        "How far, as a fraction, travel times beneath a station may be from those of the profile "
        "that its curves see. It adds to the Moho's uncertainty.",
        ge=0,
        le=0.2,
    )
    slowness_header: str | None = setting(
        None, "SAC header of --rf that holds the slowness. Default: by the program that wrote it."
    )
    sac_gauss: float | None = setting(
        None, "Gaussian of --rf files that state none. Default: from their pulses.", gt=0, le=100
    )

    @model_validator(mode="after")
    def _window_holds_p(self) -> Self:
        start_s, end_s = self.rf_window_s
        if not (-20 <= start_s <= 0 and SHORTEST_WINDOW_S <= end_s <= _LONGEST_WINDOW_S):
            raise ValueError(
                f"--rf-window starts at -20 to 0 s and ends at {SHORTEST_WINDOW_S:g} to "
                f"{_LONGEST_WINDOW_S:g} s, as in -2,30."
            )
        return self


class LinearSettings(ReceiverFitSettings):
    rf_weight: float = setting(
        0.5, "Linear: share of the misfit that receiver functions have.", gt=0, lt=1
    )
    slowness_range_s_km: Interval = setting(
        (0.04, 0.08), "Linear: slownesses that are binned.", unit="s/km"
    )
    slowness_bin_s_km: float = setting(
        0.002, "Linear: width of a slowness bin.", unit="s/km", ge=1e-4
    )
    azimuth_groups_deg: Numbers = setting(
        (0.0, 360.0, 0.0, 180.0, 0.0, 90.0, 90.0, 180.0),
        "Linear: first and last back-azimuth of each group. The group that fits best is kept.",
        unit="degrees",
    )
    start_sediment_km: float = setting(
        5.0, "Linear: sediment thickness of the starting model.", unit="km", ge=0, le=20
    )
    start_vs_km_s: Numbers = setting(
        (2.5, 3.5, 4.5), "Linear: starting Vs of sediment, crust and mantle.", unit="km/s"
    )
    start_mantle_kappa: float = setting(1.8, "Linear: Vp/Vs of the mantle.", ge=1.5, le=2)
    start_search: bool = setting(
        True, "Linear: also start from the sediment that fits best, and keep the better result."
    )
    layer_km: float = setting(
        1.0, "Linear: thickness of the crust's layers.", unit="km", ge=0.25, le=5
    )
    mantle_layer_km: float = setting(
        25.0, "Linear: thickness to which the mantle's layers grow.", unit="km", ge=1, le=50
    )
    mantle_freedom_km_s: float = setting(
        0.15,
        "Linear: how far Vs may stray from its start at twice the Moho's depth and below.",
        unit="km/s",
        gt=0,
        le=10,
    )
    roughness_km_s: float = setting(
        0.15, "Linear: expected second difference of Vs between layers.", unit="km/s", gt=0, le=10
    )
    iterations: int = setting(120, "Linear: most iterations.", ge=1, le=10_000)
    max_residual: float = setting(0.1, "Linear: largest joint residual that is kept.", gt=0)
    excuse_noise: bool = setting(
        True, "Linear: keep a site over --max-residual if the data's noise explains its residual."
    )
    moho_vs_km_s: float = setting(
        4.2, "Linear: the Moho is sought near where Vs first reaches this.", unit="km/s", gt=0
    )
    moho_search_km: float = setting(
        8.0, "Linear: how far from there the steepest gradient may lie.", unit="km", ge=1
    )

    @model_validator(mode="after")
    def _lists_are_whole(self) -> Self:
        if not self.azimuth_groups_deg or len(self.azimuth_groups_deg) % 2:
            raise ValueError("--azimuth-groups takes pairs of degrees, as in 0,180,180,360.")
        vs = self.start_vs_km_s
        if len(vs) != 3 or not 0.2 <= vs[0] <= vs[1] < vs[2] <= 5:
            raise ValueError("--start-vs takes three rising values in km/s, as in 2.5,3.5,4.5.")
        return self
