"""The text of a study file, commented from the declarations of its settings."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic.fields import FieldInfo

from seisgpu.io.study.toml import toml_value
from seisgpu.settings import choices_of, fields_of, physical_unit, unit_of
from seisgpu.study.file import REPORT, TABLES, TOP, offered
from seisgpu.study.stages import STAGES, USUAL_STAGES
from seisgpu.study.wording import as_settings

Tables = Mapping[str, Mapping[str, Any]]

_WIDTH = 100
_OPENING = (
    "A study for `seisgpu run`, which redoes only the stages whose inputs or settings have "
    "changed. Name your files under [data]; all else may stay as it is. A commented setting shows "
    'its default: remove the # to change it. Lists are written [8, 10, 12], and ranges "8:30:2".'
)
_ABOUT = {
    "data": "Paths count from this file's folder. Records, stations and events may be a file, a "
    "folder or a pattern, or a list of them.",
    REPORT: "What the report's figures show.",
}
_LEFT_TO_DATA = " Default: chosen by the study."


def study_text(values: Tables, about: str = "") -> str:
    """Every setting of the study's stages: set if it is among `values`, and else a comment."""
    unlisted = [name for name, stage in STAGES.items() if stage.runs != "if listed"]
    stages = values.get(TOP, {}).get("stages", unlisted)
    lines = [*_comment(_OPENING), *(["#", *_comment(about)] if about else [])]
    for table in TABLES:
        if table in STAGES and table not in stages:
            continue
        if table != TOP:
            heading = _ABOUT.get(table) or STAGES[table].about
            if table in STAGES and STAGES[table].runs == "if set":
                heading += " This stage runs if it is given a setting, or is listed in `stages`."
            lines += ["", "", f"[{table}]", *_comment(heading)]
        given = {"format": 1, **values.get(TOP, {})} if table == TOP else values.get(table, {})
        lines += _entries(table, given)
    return "\n".join(lines) + "\n"


def _entries(table: str, given: Mapping[str, Any]) -> Iterator[str]:
    """The settings that are given come first, where a reader will find them."""
    kind = TABLES[table]
    fields = fields_of(kind)
    for keyword in dict.fromkeys([*given, *offered(table)]):
        field = fields[keyword]
        text = as_settings(field.description or "", kind)
        if field.is_required():
            text += _LEFT_TO_DATA if keyword in STAGES[table].fitted else " It has no default."
        if unit := physical_unit(field) or "[min, max]" * (unit_of(field) == "min,max"):
            text += f" ({unit})"
        if choices := choices_of(field.annotation):
            text += f" One of {', '.join(map(toml_value, choices))}." * (len(choices) > 1)
        yield ""
        yield from _comment(text)
        if keyword in given:
            yield f"{keyword} = {toml_value(given[keyword])}"
        else:
            yield f"# {keyword} = {_shown_default(keyword, field)}".rstrip()


def _shown_default(keyword: str, field: FieldInfo) -> str:
    """Nothing where the default follows from the data."""
    if keyword == "stages":
        return toml_value(USUAL_STAGES)
    if field.examples:
        return toml_value(field.examples[0])
    return "" if field.is_required() or field.default is None else toml_value(field.default)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")
