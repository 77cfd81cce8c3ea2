"""How a command takes its place in a study, and in the study's report.

A product is an entry of the study's [data], or what a stage makes.
"""

import glob
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from seisgpu.errors import InputError
from seisgpu.settings import Settings

RECOVERY, FLAGGED, FITS = "Recovered and true", "Flagged stations", "Fits and convergence"
# In the order of the page. A section with any other title follows them.
SECTIONS = (
    *(RECOVERY, "Stations", "Correlations", FLAGGED, "Dispersion", "Maps", "Z/H"),
    *("Receiver functions", FITS, "Model"),
)
EVENTS = {"events": "events", "stations": "stations"}
DIAGNOSIS = {"diagnosis": "diagnosis"}

_ROUND_NUMBERS = (10, 12, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 60, 70, 80, 90)
_ROUND_PERIODS_S = [number * 10**power / 10**5 for power in range(8) for number in _ROUND_NUMBERS]
_STACK_PERIODS_S = (5.0, 60.0)  # of other programs' stacks, which state no band


class Unfit(Exception):
    """The data do not allow a stage. The message says why."""


class StudyFile(Protocol):
    """What a stage may know of its study."""

    @property
    def given(self) -> Mapping[str, Mapping[str, Any]]:
        """Each table as it is written."""

    @property
    def parsed(self) -> Mapping[str, Any]:
        """Each table as its settings class."""

    @property
    def stages(self) -> list[str]: ...

    def data(self) -> dict[str, list[str]]: ...

    def fault(self, table: str, message: str) -> InputError: ...


@dataclass
class Call:
    """One call of a stage's function, which the stage's `plan` and `fit` may change."""

    stage: "Stage"
    study: StudyFile
    at_hand: Mapping[str, list[str]]  # the files of each product so far
    products: dict[str, str]  # by argument
    settings: dict[str, Any]
    outputs: dict[str, str]  # file names by argument
    made: dict[str, str]  # file names by product
    warnings: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[str]:
        """All that the call writes, the main file first."""
        return [*self.outputs.values(), *self.stage.beside]

    def sources(self, argument: str) -> list[str]:
        return self.at_hand[self.products[argument]]

    def leave_out(self, *arguments: str) -> None:
        for argument in arguments:
            self.products.pop(argument, None)


@dataclass(frozen=True)
class Figures:
    """Figures that one call of a `workflow.plot` module draws from a stage's main file.

    `captions` names them, in the order of drawing. In "surface-*", the star is a station or site.
    A panel costs about a third of a second, so `plot` has many figures that a report leaves out.
    """

    section: str
    module: str
    captions: Mapping[str, str]
    options: Mapping[str, Any] = field(default_factory=dict)  # for the module's `draw`
    is_first: bool = False  # it leads its section


@dataclass(frozen=True)
class Findings:
    """A report's table. `make` takes the stage's main file, and returns a `report_page.Table`."""

    section: str
    make: Callable[[Path], Any]
    is_first: bool = False


@dataclass(frozen=True)
class Finished:
    """What a stage may know when it chooses its part of the report."""

    path: Path  # its main file
    counts: Mapping[str, Mapping[str, int]]  # by what it counted, then by status
    done: frozenset[str]  # the stages that have a result
    truth: Path | None  # a known model


def _nothing(_: object) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Stage:
    """`needs` and `takes` give each argument of the function its products, the preferred first."""

    name: str  # of its table in a study file
    about: str
    command: str
    settings: type[Settings]
    product: str
    outputs: Mapping[str, str]  # file names by argument; the first is the product
    beside: tuple[str, ...] = ()  # files that the command writes beside those
    needs: Mapping[str, str]
    takes: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)  # settings that the stage decides
    withheld: tuple[str, ...] = ()  # other settings that its table may not hold
    settings_from: str = ""  # the table that it follows, if it has none of its own
    deciding: tuple[str, ...] = ()  # the settings that bear on its result, if not all
    after: str = ""  # the stage that it follows, if not the one before it in the catalogue
    # Where the study lists no stages: "if set" asks for a setting in the stage's table.
    # "if fit" also runs where `fit` finds the data suited, and elsewhere goes unmentioned.
    runs: Literal["always", "if set", "if fit", "if listed"] = "always"
    asked_by: str = ""  # an entry of [data] that asks for it as a setting would
    is_vital: bool = False  # finding nothing stops even a study that lists no stages
    is_survey: bool = False  # it only describes the data, so a study needs more than it
    revision: int = 1  # raise it when the same inputs and settings give another result

    check: Callable[[StudyFile], None] = _nothing  # raises `study.fault`, before any work
    plan: Callable[[Call], None] = _nothing  # opens no file, so that a dry run can look ahead
    fit: Callable[[Call], None] = _nothing  # fills in settings from the inputs themselves
    fitted: tuple[str, ...] = ()  # the settings that `fit` may fill in
    # In place of `function(**keywords)`.
    run: Callable[[Callable[..., Any], dict[str, Any]], None] | None = None
    # Why a stage should run again though nothing changed, from its main file; empty if not.
    unfinished: Callable[[Path], str] = lambda _: ""
    report: Callable[[Finished], Iterable[Figures | Findings]] = lambda _: ()

    @property
    def files(self) -> tuple[str, ...]:
        return (*self.outputs.values(), *self.beside)

    @property
    def products_taken(self) -> list[str]:
        return " ".join((*self.needs.values(), *self.takes.values())).split()


def captions_of(captions: Mapping[str, str], names: str, source: str = "") -> dict[str, str]:
    """Some of the captions, with `source` in place of their braces."""
    return {name: captions[name].format(source) for name in names.split()}


def stored_band_s(call: Call, needs: str = "") -> tuple[float, float] | None:
    """The band of the study's correlations; None for other programs' files, which state none.

    `needs` is "store", or "horizontals".
    """
    from seisgpu.io.correlations.store import open_store
    from seisgpu.io.safe.provenance import stored_kind

    sources = call.at_hand["correlations"]
    if len(sources) > 1 or not os.path.isfile(sources[0]) or not stored_kind(sources[0]):
        if "store" in needs:
            raise Unfit("it needs a store from correlate")
        return None
    with open_store(sources[0]) as store:
        if "horizontals" in needs and "RR" not in store.components:
            raise Unfit("the correlations have no horizontal components")
        return store.band_s


def round_periods_s(band_s: tuple[float, float] | None, shares: tuple[float, float]) -> list[float]:
    """Round periods between these multiples of a band's two ends."""
    shortest_s, longest_s = _STACK_PERIODS_S
    if band_s is not None:
        shortest_s, longest_s = band_s[0] * shares[0], band_s[1] * shares[1]
        if longest_s < 1.5 * shortest_s:
            shortest_s, longest_s = band_s
    periods_s = [x for x in _ROUND_PERIODS_S if 0.999 * shortest_s <= x <= 1.001 * longest_s]
    return periods_s or [shortest_s]


def check_periods_in_band(study: StudyFile, table: str) -> None:
    """Refuse periods that the study's own correlations will not hold."""
    is_correlated = "correlate" in study.stages and "correlations" not in study.data()
    if is_correlated and "periods" in study.given[table]:
        chosen, periods_s = study.parsed["correlate"], study.parsed[table].periods_s
        shortest_s, longest_s = chosen.band_s or (2 / chosen.rate_hz, float("inf"))
        if max(periods_s) < shortest_s or min(periods_s) > longest_s:
            message = "No period lies in the band of [correlate]. Change `periods` or the band."
            raise study.fault(table, message)


def exclude_faulty(call: Call) -> None:
    """For a command that cannot correct a station, and so must not use one that needs it."""
    from seisgpu.io.archive.notices import some_of
    from seisgpu.io.tables import read_table

    if "diagnosis" not in call.products:
        return
    rows = read_table(call.sources("diagnosis")[0]).reindex(columns=["station", "action"])
    call.leave_out("diagnosis")
    if faulty := rows["station"][rows["action"].isin(["correct", "drop"])].astype(str).tolist():
        excluded = call.study.parsed[call.stage.name].exclude
        call.settings["exclude"] = [*excluded, *map(glob.escape, faulty)]
        call.warnings.append(f"Left out, as diagnose found a fault: {some_of(faulty)}.")
