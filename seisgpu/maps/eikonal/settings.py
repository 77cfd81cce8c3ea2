"""Settings of `eikonal`."""

from typing import Self

from pydantic import model_validator

from seisgpu.data.records import Time
from seisgpu.measure.delays.settings import DelaySettings
from seisgpu.settings import setting


class EikonalSettings(DelaySettings):
    grid_deg: float | None = setting(
        None, "Node spacing. Default: about half the station spacing.", unit="degrees", gt=0, le=30
    )
    smoothing_length_km: float | None = setting(
        None,
        "Wavelength of the detail that smoothing halves. Default: 2.5 station spacings, or the "
        "wavelength of the wave if that is longer.",
        unit="km",
        gt=0,
        le=20_000,
    )
    helmholtz: bool | None = setting(
        None, "Correct with the amplitude field. Default: yes, if responses are removed."
    )
    min_events: int = setting(3, "Fewest events at a node that is given a value.", ge=1)
    min_sigma: float = setting(
        0.1,
        "Error that all events share, added in quadrature to the standard error.",
        unit="percent",
        ge=0,
        le=50,
    )
    show_event: Time | None = setting(
        None, "The event nearest this time goes in the figures. Default: the best.", unit="date"
    )

    @property
    def corrects(self) -> bool:
        return self.response if self.helmholtz is None else self.helmholtz

    @model_validator(mode="after")
    def _sort_periods(self) -> Self:
        object.__setattr__(self, "periods_s", tuple(sorted(set(self.periods_s))))
        return self
