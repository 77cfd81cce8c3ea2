"""What a study file holds besides the settings of the commands."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from seisgpu.settings import Names, Settings, setting

Name = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Sources = Annotated[tuple[Name, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class StudySettings(Settings):
    format: Literal[1] = setting(1, "The version of this file's layout.")
    title: str = setting("", "The heading of the report. Default: the folder's name.")
    stages: Names | None = setting(
        None,
        "The stages to run. Default: all of the usual ones that the data allow. A stage "
        "that is listed here stops the run if it finds nothing to keep.",
    )
    skip: Names = setting((), 'Stages to leave out, or "report".')
    results: Name = setting("results", "The folder of the results.")
    page: Name = setting("report.html", "The report.")


def _source(help: str, example: str) -> Any:
    return setting(None, help, examples=[example])


class DataSettings(Settings):
    records: Sources | None = _source("Continuous records: miniSEED, full SEED or SAC.", "records")
    stations: Sources | None = _source(
        "StationXML, dataless SEED, RESP, pole-zero files or a station list. Default: what the "
        "records hold.",
        "stations.xml",
    )
    earthquakes: Sources | None = _source(
        "Records of earthquakes. Default: the continuous records, if events is given.",
        "earthquakes",
    )
    p_waves: Sources | None = _source(
        "Records cut around P, for rf and diagnose. Default: earthquakes.", "p-waves"
    )
    events: Sources | None = _source(
        "QuakeML or an event list. Default: the SAC headers of earthquakes.", "events.xml"
    )
    crust1: Name | None = _source(
        "The folder of CRUST1.0: sediment for hk, and the centres of the priors of invert.",
        "crust1",
    )
    sediment: Name | None = _source("Layers of sediment for hk, in place of those.", "sediment.csv")
    centres: Name | None = _source(
        "A table or grid of moho_km and sediment_km, to centre the priors of invert.", "moho.csv"
    )
    start_model: Name | None = _source("Profiles of Vs that centre the priors of invert.", "vs.csv")
    reference: Name | None = _source("A phase-velocity curve to guide dispersion.", "curve.csv")
    reject: Name | None = _source(
        "Stations and paths for dispersion and spac to reject, as the report saves them.",
        "rejects.csv",
    )
    pairs: Name | None = _source("The pairs to correlate: station1, station2.", "pairs.csv")
    correlations: Sources | None = _source("A store or stacks, in place of correlate.", "stacks")
    stacks: Sources | None = _source("Another program's stacks, for collect.", "stacks")
    paths: Name | None = _source("Velocities along paths, in place of dispersion.", "paths.csv")
    maps: Name | None = _source("Velocity maps, in place of tomography.", "maps.nc")
    zh: Name | None = _source("A table of Z/H, in place of zh.", "zh.csv")
    receiver_functions: Sources | None = _source("A store or SAC files, in place of rf.", "rf")
    hk: Name | None = _source("A table of H and kappa, in place of hk.", "hk.csv")
    hk_stations: Name | None = _source("Stations' own settings of hk.", "hk-stations.csv")
    rf_rejects: Name | None = _source(
        "Receiver functions for hk and ccp to leave out.", "bad-rf.csv"
    )
    truth: Name | None = _source("A model that the report shows beside the result.", "known.nc")
