"""`spac`."""

from collections.abc import Iterator

from seisgpu.commands import TABLE, Command, file, files
from seisgpu.commands.stage import DIAGNOSIS, Call, Figures, Finished, Stage, StudyFile, Unfit
from seisgpu.measure.bessel.settings import SpacSettings

COMMAND = Command(
    help="Measure each mode's phase velocity from all of an array's pairs at once. The "
    "frequency-Bessel image and the beam go beside the table, in NAME-image.nc.",
    settings=(SpacSettings,),
    arguments={
        "stacks": files(
            "A store from correlate, or other programs' stacks.", takes="Correlations Stream Trace"
        ),
        "reject": file(
            "Stations and pairs to leave out: station1, and perhaps station2.", takes=TABLE
        ),
    },
)

_FEW_STATIONS = 30  # too few for maps
_CAPTIONS = {
    "image": "The frequency-Bessel image of all pairs, and its modes.",
    "beam": "The directions that the noise comes from.",
    "curves": "The accepted curves of the sub-arrays.",
    "maps": "The fundamental mode at each sub-array.",
}


def is_asked_for(study: StudyFile, stage: str) -> bool:
    return bool(study.given[stage]) or stage in (study.parsed[""].stages or ())


def small_array_stations(call: Call) -> int:
    """How many stations the correlations have, if they are of a small array; or else none."""
    import os

    from seisgpu.geometry import SMALL_ARRAY_KM
    from seisgpu.io.correlations.store import open_store
    from seisgpu.io.safe.provenance import stored_kind

    sources = call.at_hand["correlations"]
    if len(sources) > 1 or not os.path.isfile(sources[0]) or not stored_kind(sources[0]):
        return 0
    with open_store(sources[0]) as store:
        return len(store.stations) if store.pairs["distance_km"].max() < SMALL_ARRAY_KM else 0


def yield_to_spac(call: Call) -> None:
    """A few stations close together have no sound single paths, and so one curve serves them all.

    A study that sets its own rate or band measures paths as before.
    """
    study = call.study
    is_chosen = is_asked_for(study, call.stage.name) or study.given["correlate"].keys() & {
        "rate",
        "band",
    }
    if (
        "array_curves" in call.at_hand
        and not is_chosen
        and 0 < small_array_stations(call) < _FEW_STATIONS
    ):
        raise Unfit("so small an array is measured as a whole, by spac")


def _fit(call: Call) -> None:
    if not is_asked_for(call.study, "spac") and not small_array_stations(call):
        raise Unfit("the array is not small, and [spac] has no setting")


def _report(finished: Finished) -> Iterator[Figures]:
    yield Figures("Dispersion", "curves", _CAPTIONS)


STAGES = (
    Stage(
        name="spac",
        about="Each mode's phase velocity, from all pairs at once. It runs unasked on an array "
        "under 12 km across. With any setting here, invert takes its curves.",
        command="spac",
        settings=SpacSettings,
        product="array_curves",
        outputs={"out": "array-curves.csv"},
        beside=("array-curves-image.nc",),
        needs={"stacks": "correlations"},
        takes={"reject": "reject", **DIAGNOSIS},
        runs="if fit",
        fit=_fit,
        report=_report,
    ),
)
