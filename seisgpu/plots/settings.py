"""What `plot` lets users choose."""

from seisgpu.settings import Names, Numbers, Settings, setting


class PlotSettings(Settings):
    select: Names = setting(
        (), "Sites, stations or pairs (NET.STA_NET.STA) to draw in detail. Default: a few."
    )
    component: str = setting("ZZ", "Correlation component to draw.")
    periods_s: Numbers = setting((), "Periods to draw. Default: a spread of them.", unit="s")
    depths_km: Numbers = setting((), "Depths of a model's slices. Default: a spread.", unit="km")
    section_deg: Numbers = setting(
        (), "Ends of a section through a model: lat1,lon1,lat2,lon2.", unit="degrees"
    )
