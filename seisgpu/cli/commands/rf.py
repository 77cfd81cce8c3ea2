"""`seisgpu rf`."""

from typing import Any

import seisgpu
from seisgpu.cli.flags import BackendName, Data, Events, Out, Stations, Threads, with_settings
from seisgpu.receiver.settings import RfSettings


@with_settings(RfSettings)
def command(
    data: Data,
    out: Out,
    events: Events = None,
    stations: Stations = None,
    backend: BackendName = "auto",
    threads: Threads = None,
    **settings: Any,
) -> None:
    """Compute P receiver functions from continuous or event records, check them and stack them."""
    seisgpu.rf(
        data,
        out,
        events=events or None,
        stations=stations or None,
        backend=backend,
        threads=threads,
        **settings,
    )
