"""report.html: one file with its figures inside. Its only script is the pager of paths."""

import base64
import hashlib
import json
import os
import re
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from seisgpu.compute.memory import describe_size
from seisgpu.io.safe.atomic import whole_file
from seisgpu.io.study.record import StudyRecord
from seisgpu.io.study.report_figures import SavedFigure


@dataclass(frozen=True)
class Table:
    """The last `numbers` columns are aligned right."""

    caption: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numbers: int = 0


@dataclass
class Section:
    title: str
    tables: list[Table] = field(default_factory=list)
    figures: list[SavedFigure] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    record: StudyRecord
    written: str
    warnings: dict[str, list[str]]  # by the stages that gave them
    lead: list[Section]  # before the account of the stages
    sections: list[Section]
    versions: dict[str, str]
    review: dict[str, Any] | None = None  # the data of review.js


def write_page(page: Page, figures: Path, out: Path) -> None:
    """`figures` is the folder of the page's figures."""

    def embedded(figure: SavedFigure) -> str:
        return base64.b64encode(figure.path(figures, "png").read_bytes()).decode()

    def link(figure: SavedFigure, suffix: str) -> str:
        path = os.path.relpath(figure.path(figures, suffix).resolve(), out.resolve().parent)
        return quote(os.fsencode(path))

    jinja = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    jinja.filters |= {
        "embedded": embedded,
        "link": link,
        "anchor": lambda title: re.sub(r"[^a-z]+", "-", title.lower()),
        "message": _message,
        "setting": _setting,
        "number": "{:,}".format,
        "duration": _duration,
        "size": describe_size,
    }
    template = files("seisgpu.io.study").joinpath("report_page.html").read_text(encoding="utf-8")
    script = files("seisgpu.io.study").joinpath("review.js").read_text(encoding="utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    text = jinja.from_string(template).render(
        vars(page), script=Markup(script), script_hash=script_hash
    )
    with whole_file(out) as partial:
        # A file's name need not be UTF-8.
        partial.write_text(text, encoding="utf-8", errors="backslashreplace")


def _message(text: str) -> Markup:
    """Messages put the names of settings between backticks."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def _setting(value: object) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
