"""Reading a study file, and refusing before any work what could not be run."""

import glob
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.study.toml import read_toml
from seisgpu.plots.settings import PlotSettings
from seisgpu.settings import Settings, fields_of, keywords_of
from seisgpu.study.settings import DataSettings, StudySettings
from seisgpu.study.stages import STAGES, USUAL_STAGES
from seisgpu.study.wording import as_settings, nearest

FILE_NAME = "study.toml"
TOP, REPORT = "", "report"
TABLES: dict[str, type[Settings]] = {
    TOP: StudySettings,
    "data": DataSettings,
    **{name: stage.settings for name, stage in STAGES.items() if not stage.settings_from},
    REPORT: PlotSettings,
}
_ANY_PERIODS = {"periods": 20}  # stands in until the data have chosen them


@dataclass(frozen=True)
class Study:
    path: Path
    text: str
    top: StudySettings
    given: dict[str, dict[str, Any]]  # each table as it is written
    parsed: dict[str, Any]  # and as its settings class

    @property
    def results(self) -> Path:
        return self.path.parent / os.path.expanduser(self.top.results)

    @property
    def page(self) -> Path:
        return self.path.parent / os.path.expanduser(self.top.page)

    @property
    def stages(self) -> list[str]:
        return _stages_of(self.top, self.given)

    def data(self) -> dict[str, list[str]]:
        """The files, folders and patterns of [data], by product."""
        named = {name: value for name, value in self.parsed["data"] if value}
        return {
            name: [self._located(x) for x in ([value] if isinstance(value, str) else value)]
            for name, value in named.items()
        }

    def fault(self, table: str, message: str) -> InputError:
        return _fault(self.path, table, message)

    def _located(self, source: str) -> str:
        source = os.path.expanduser(source)
        if (self.path.parent / source).exists() or not glob.has_magic(source):
            return str(self.path.parent / source)
        return os.path.join(glob.escape(str(self.path.parent)), source)


def read_study(path: PathLike) -> Study:
    """`path` is the file, or the folder that holds study.toml."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if not path.exists():
        raise InputError(f"There is no study file {path}. `seisgpu init` writes one.")
    content, text = read_toml(path)
    if isinstance(version := content.get("format"), int) and version > 1:
        raise InputError(f"{path} has format {version}, and this seisgpu reads 1. Upgrade seisgpu.")
    given: dict[str, dict[str, Any]] = {name: {} for name in TABLES}
    for name, value in content.items():
        if not isinstance(value, dict):
            given[TOP][name] = value
        elif name and name in TABLES:
            given[name] = value
        elif name in STAGES:
            source = STAGES[name].settings_from
            raise InputError(f"{path}: {name} has no settings. It takes those of [{source}].")
        else:
            closest = nearest(name, filter(None, TABLES))
            raise InputError(f"{path}: there is no table [{name}]. The nearest is [{closest}].")
    top = _parse(path, TOP, given[TOP])
    # A stage that is not run need not be given the settings that it would need.
    idle = {x for x in STAGES if not given.get(x)} - set(_stages_of(top, given))
    parsed = {x: _parse(path, x, table, is_idle=x in idle) for x, table in given.items()}
    for name in (*(top.stages or ()), *top.skip):
        if name not in (*STAGES, REPORT):
            closest = nearest(name, [*STAGES, REPORT])
            raise InputError(f"{path}: there is no stage '{name}'. The nearest is '{closest}'.")
    return Study(path, text, top, given, parsed)


def _stages_of(top: StudySettings, given: dict[str, dict[str, Any]]) -> list[str]:
    wanted = top.stages
    if wanted is None:
        asked = (
            x for x, stage in STAGES.items() if given.get(x) or stage.asked_by in given["data"]
        )
        fitting = (x for x, stage in STAGES.items() if stage.runs == "if fit")
        wanted = (*USUAL_STAGES, *fitting, *(x for x in asked if STAGES[x].runs == "if set"))
    return [name for name in STAGES if name in wanted and name not in top.skip]


def offered(table: str) -> list[str]:
    """The settings that a table may hold."""
    withheld = (*STAGES[table].withheld, *STAGES[table].fixed) if table in STAGES else ()
    return [keyword for keyword in keywords_of(TABLES[table]) if keyword not in withheld]


def _parse(path: Path, table: str, given: dict[str, Any], is_idle: bool = False) -> Any:
    kind, known = TABLES[table], offered(table)
    fields = fields_of(kind)
    for keyword, value in given.items():
        if keyword not in known:
            homes = [_heading(other) for other in TABLES if keyword in offered(other)]
            elsewhere = f" '{keyword}' belongs in {' or '.join(homes)}." if homes else ""
            message = (
                f"There is no setting '{keyword}'. The nearest is '{nearest(keyword, known)}'."
            )
            raise _fault(path, table, message + elsewhere)
        has_switch = any(isinstance(x, bool) for x in (value if type(value) is list else [value]))
        if has_switch and fields[keyword].annotation not in (bool, bool | None):
            raise _fault(path, table, f"`{keyword}` is not a switch. Give it a value.")
    is_fitted = table in STAGES and "periods" in STAGES[table].fitted
    needs_periods = is_fitted and fields["periods"].is_required()
    try:
        return kind.parse(_ANY_PERIODS | given if needs_periods else given)
    except InputError as error:
        if is_idle:
            return None
        raise _fault(path, table, str(error)) from None


def _heading(table: str) -> str:
    return f"[{table}]" if table else "the lines before the first table"


def _fault(path: Path, table: str, message: str) -> InputError:
    where = f"{path}, [{table}]" if table else str(path)
    return InputError(f"{where}: {as_settings(message, TABLES.get(table, Settings))}")
