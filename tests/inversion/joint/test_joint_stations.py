import numpy as np
import pytest

from seisgpu import InputError
from seisgpu.inversion.observations.receiver_stacks import StackedStation
from seisgpu.inversion.observations.receiver_stations import NO_STATION, UNDER_WATER, with_stations
from seisgpu.inversion.observations.sites import Centre, Site
from seisgpu.inversion.settings import InvertSettings

SETTINGS = InvertSettings()
STATIONS = [
    StackedStation("XX.A", 40.0, 110.0, fault="no accepted receiver function"),
    StackedStation("XX.B", 40.2, 110.0),
    StackedStation("XX.C", 45.0, 110.0),
    StackedStation("YY.C", 46.0, 110.0),
]


def test_sites_take_their_namesake_or_the_nearest_usable_station():
    sites = [
        Site("XX.A", 40.0, 110.0),
        Site("node", 40.01, 110.0),
        Site("B", np.nan, np.nan),
        Site("C", np.nan, np.nan),  # two networks have one
        Site("far", 30.0, 110.0),
        Site("sea", 45.0, 110.0, centre=Centre(water_km=1.0)),
    ]
    joined = with_stations(sites, STATIONS, SETTINGS)
    assert [site.station.fault or site.station.name for site in joined] == [
        *(STATIONS[0].fault, "XX.B", "XX.B", NO_STATION, NO_STATION, UNDER_WATER)
    ]
    assert joined[2].lat == 40.2


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (Site("B", 10.0, 110.0), "--match-radius"),
        (Site("site", np.nan, np.nan), "lat and lon"),
        (Site("XX.A", 40.0, 110.0), "no accepted"),
    ],
)
def test_receiver_functions_that_join_no_site_are_refused(site, message):
    with pytest.raises(InputError, match=message):
        with_stations([site], STATIONS[:2], SETTINGS)
