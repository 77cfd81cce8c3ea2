"""The commands and the kinds of result, apart from their code so that `--help` stays quick."""

from typing import NamedTuple

# A study runs its stages in this order.
COMMANDS = {
    "demo": "Simulate a small array and run a study on it.",
    "doctor": "Report the back ends found, and whether they agree.",
    "init": "Write a commented study file.",
    "run": "Run every stage of a study that is not up to date.",
    "download": "Fetch records, metadata and a catalogue from an FDSN service.",
    "scan": "Show what an archive holds, and what a run on it would need.",
    "correlate": "Correlate continuous records and stack them.",
    "collect": "Turn other programs' results into ours.",
    "export": "Write a result in another program's format.",
    "diagnose": "Find stations with a wrong polarity, clock, azimuth or response.",
    "dvv": "Measure velocity change through time on sub-stacks.",
    "spac": "Measure the phase velocity of each mode from all pairs at once.",
    "dispersion": "Measure phase and group velocity on correlations.",
    "tomography": "Turn path velocities into maps.",
    "zh": "Measure Rayleigh-wave Z/H at each station.",
    "eikonal": "Map phase velocity from earthquake surface waves.",
    "merge": "Join noise and earthquake maps.",
    "rf": "Compute receiver functions.",
    "hk": "Estimate crustal thickness and Vp/Vs from receiver functions.",
    "forward": "Compute the dispersion and Z/H of a layered model.",
    "synthetics": "Compute the receiver functions of a layered model.",
    "invert": "Sample shear-velocity profiles that fit the data.",
    "model": "Grid profiles into a 3-D model.",
    "ccp": "Migrate receiver functions to a depth image, and pick the Moho.",
    "plot": "Draw the figures of any seisgpu file.",
}
STUDY_COMMANDS = ("demo", "init", "run")  # declared in `study`, beside their functions
# The rest of the public API, and the module of each.
EXPORTS = {
    "read": "workflow.plot",
    "figures": "workflow.plot",
    "counts": "api",
    "Correlations": "data.correlations",
    "Counts": "progress",
    "ReceiverFunctions": "data.receiver_functions",
    "ReceiverFunctionSet": "data.receiver_set",
    "Scan": "workflow.scan",
    "SurfaceWaves": "earth.surface_waves",
    "Synthetics": "workflow.synthetics",
}


class ResultKind(NamedTuple):
    """A kind of result, named as its `seisgpu_format`. `workflow/plot/NAME.py` draws it."""

    name: str
    columns: tuple[str, ...] = ()  # of a table: any one of these sets, each as names and spaces
    variables: tuple[str, ...] = ()  # of a dataset with no stamp: any one, as NAME/AXIS_COUNT
    type_name: str = ""  # of an object of our own
    version: int = 1  # of a NetCDF file: the newest that is read
    reader: str = ""  # "module.function" under `seisgpu`, for HDF5, or NetCDF that needs care
    drawn_as: str = ""  # the kind whose figures it shares


# The first kind that fits a table or a dataset is its kind.
KINDS = (
    ResultKind(
        "correlations", type_name="Correlations", reader="io.correlations.lazy.read_correlations"
    ),
    ResultKind(
        "receiver_functions",
        type_name="ReceiverFunctionSet",
        reader="io.receivers.lazy.read_receiver_functions",
    ),
    ResultKind("synthetics", type_name="Synthetics"),
    ResultKind("hk_surfaces", reader="io.results.read_groups"),
    ResultKind("download", columns=("station channel start bytes file",)),
    ResultKind("archive", columns=("station recorded_days",)),
    ResultKind("archive_days", columns=("station date coverage",)),
    ResultKind("dvv", columns=("dvv_percent",)),
    ResultKind(
        "residuals", columns=("lat1 phase_residual_s", "lat1 group_residual_s"), drawn_as="paths"
    ),
    ResultKind("paths", columns=("lat1 lon1 period_s", "station1 period_s")),
    ResultKind("counts", columns=("period_s paths",)),
    ResultKind("hk", columns=("h_km kappa",)),
    ResultKind("stations", columns=("station polarity",)),
    ResultKind("zh", columns=("station period_s zh",)),
    ResultKind("layers", columns=("thickness_km vs_km_s",)),
    ResultKind("curves", columns=("period_s", "frequency_hz")),
    ResultKind("events", columns=("time lat lon",)),
    ResultKind("profiles", variables=("vs_mean/2",)),
    ResultKind("model", variables=("vs/3",), reader="io.models.emc.read_model"),
    ResultKind("surfaces"),
    ResultKind("ccp", variables=("amplitude/3",)),
    ResultKind(
        "maps",
        variables=tuple(
            f"{x}/{n}" for x in ("phase", "group", "love_phase", "love_group") for n in (2, 3)
        ),
        reader="io.models.grids.read_maps",
    ),
    ResultKind("bessel"),
    ResultKind("wavefronts"),
    ResultKind("zh_values"),
    ResultKind("sensitivity"),
)
