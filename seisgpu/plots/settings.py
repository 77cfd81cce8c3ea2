"""What `plot` lets users choose."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from seisgpu.settings import Interval, Names, Numbers, Settings, setting


def _check_shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    if len(shares) > 12 or any(not 0 < share <= 5 for share in shares):
        raise ValueError("give up to 12 shares, above 0 and at most 5, as in 0.5,0.8")
    return shares


class PlotSettings(Settings):
    select: Names = setting(
        (), "Sites, stations or pairs (NET.STA_NET.STA) to draw in detail. Default: a few."
    )
    component: str = setting("ZZ", "Correlation component to draw.")
    lags: Literal["both", "positive", "negative"] | None = setting(
        None, "The lags of FTAN images. Default: those that were measured."
    )
    periods_s: Numbers = setting((), "Periods to draw. Default: a spread of them.", unit="s")
    depths_km: Numbers = setting((), "Depths of a model's slices. Default: a spread.", unit="km")
    section_deg: Numbers = setting(
        (), "Ends of a section through a model or H and κ: lat1,lon1,lat2,lon2.", unit="degrees"
    )
    moho_shares: Annotated[Numbers, AfterValidator(_check_shares)] = setting(
        (0.8,), "Depths of further slices, as shares of the Moho's."
    )
    anomaly: bool = setting(
        False, "Draw velocities in percent from the mean at their depth or period."
    )
    cmap: str | None = setting(
        None,
        "Colours of the main quantity: Matplotlib's or Crameri's. Default for velocity: roma.",
        max_length=100,
    )
    limits: Interval | None = setting(None, "Ends of its colour scale. Default: from each panel.")
    shared_limits: bool = setting(False, "Give a figure's panels one colour scale.")
    contours: float | None = setting(None, "Interval of contours of the main quantity.", gt=0)
    unresolved: bool = setting(False, "Also draw the parts of a model that are only the prior.")
