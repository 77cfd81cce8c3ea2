"""`seisgpu eikonal`."""

from typing import Any

import seisgpu
from seisgpu.cli.flags import BackendName, Data, Events, Out, Stations, Threads, with_settings
from seisgpu.maps.eikonal.settings import EikonalSettings


@with_settings(EikonalSettings)
def command(
    data: Data,
    out: Out,
    events: Events = None,
    stations: Stations = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Map Rayleigh-wave phase velocity from earthquakes, by the eikonal and Helmholtz equations."""
    sources = {"events": events or None, "stations": stations or None}
    seisgpu.eikonal(data, out, **sources, backend=backend, threads=threads, **settings)
