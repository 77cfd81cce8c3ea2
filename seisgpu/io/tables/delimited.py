"""Finds the header, separator and decimal mark of a text table, and splits it into cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.tables.columns import headings_with_units, is_recognised

MAX_COLUMNS = 1000
_SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", "，", _SPACES)
_HEADER_WITHIN_LINES, _SAMPLE_CHARACTERS = 500, 200_000
# A comma that cannot be a thousands separator, in a cell that holds nothing but the number.
_DECIMAL_COMMA = r"[-+−]?(0,\d+|\d+,(\d{1,2}|\d{4,})|\d{4,},\d+)([eE][-+]?\d+)?"
# A spreadsheet's last row of sums, or the end of a block pasted from Markdown.
_FOOTER = re.compile(r'\n(```|"?(Total|Grand Total|Sum|合计|总计)"?[,;\t].*)\s*\Z')
# A comment or a rule. A row that starts with a spreadsheet's error value is neither.
_REMARK = re.compile(r"(?m)^[ \t]*(#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t]).*|[-+|: \t]*---[-+|: \t]*)$")


class TextLayout(NamedTuple):
    headings: list[str]
    separator: str
    header_line: int  # counted from 1
    body: str
    decimal_comma: bool


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    return [x.strip() for x in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _headings(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\s*[#%!]+ *", "", line)
    if separator != _SPACES:
        return _split(line, separator)
    # A heading may itself hold a space, before its unit or between its words.
    by_wide_gaps = re.split(r"\s{2,}", line.strip())
    words = _split(re.sub(r"\s+(?=[(\[])", "", line), separator)
    return by_wide_gaps if len(words) != width == len(by_wide_gaps) else words


def find_layout(text: str, name: str) -> TextLayout:
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:_HEADER_WITHIN_LINES]
    filled = [(at, line[:50_000]) for at, line in enumerate(lines) if re.search(r"\w", line)]
    candidates = []
    for (at, line), (_, following) in zip(filled, [*filled[1:], (0, "")], strict=False):
        for separator in _SEPARATORS if re.search(r"[^\W\d]", line) else ():
            width = len(_split(following, separator))
            headings = _headings(line, separator, width)
            known = sum(map(is_recognised, headings))
            is_prose = separator == _SPACES and len(headings) != width
            fit = (not is_prose and known > 1, known, len(headings) == width > 1, -at)
            candidates.append((fit, at, separator, headings))
        if (
            candidates
            and max(x[0] for x in candidates)[::2] == (True, True)
            and _is_data(following)
        ):
            break
    best = max(candidates, key=lambda x: x[0], default=None)
    if best is None or not best[0][1]:
        raise InputError(
            f"{name} has no header line with a column that seisgpu knows. "
            "Name the columns on its first line, as in station,lat,lon or period_s,phase_km_s."
        )
    _, at, separator, headings = best
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS} columns. Give one row for each item.")
    body = _without_remarks(text[sum(map(len, lines[: at + 1])) + at + 1 :], lines[at])
    if separator == "，":
        body, separator = body.replace("，", ","), ","
    if separator == _SPACES and not any("date" in heading.lower() for heading in headings):
        body = re.sub(r"(?<=[-/]\d\d) (?=\d\d:\d\d)", "T", body) if ":" in body else body
    headings, body = _with_row_of_units(headings, body, separator)
    return TextLayout(headings, separator, at + 1, body, _has_decimal_comma(body, separator))


def _with_row_of_units(headings: list[str], body: str, separator: str) -> tuple[list[str], str]:
    """A row of units under the header goes into the headings, and leaves an empty line."""
    first, newline, rest = body.partition("\n")
    cells = _split(first[:50_000], separator)
    joined = headings_with_units(headings, cells) if len(cells) == len(headings) else None
    return (joined, newline + rest) if joined else (headings, body)


def _is_data(line: str) -> bool:
    return bool(re.search(r"\d", line)) and not any(map(is_recognised, re.split(r"[\s,;|]+", line)))


def _without_remarks(body: str, header: str) -> str:
    """Comments, rules and repeats of the header become empty lines, so line numbers hold."""
    if header in body:
        body = re.sub(rf"(?m)^\ufeff?{re.escape(header)}$", "", body)
    if "#" in body or "---" in body[:_SAMPLE_CHARACTERS]:
        body = _REMARK.sub("", body)
    footer = _FOOTER.search(body, max(len(body) - 2000, 0))
    return body[: footer.start() + 1] if footer else body


def _has_decimal_comma(body: str, separator: str) -> bool:
    sample = body[:_SAMPLE_CHARACTERS]
    edge = '"' if separator == "," else r'[\s;|"]'
    if re.search(rf"{edge}{_DECIMAL_COMMA}{edge}", f"\n{sample}\n"):
        return True
    return (
        separator == ";" and bool(re.search(r"\d,\d", sample)) and not re.search(r"\d\.\d", sample)
    )


def split_cells(layout: TextLayout, as_text: list[int], name: str) -> pd.DataFrame:
    """The cells by column number, indexed by line. Columns of plain numbers are already parsed."""
    width = len(layout.headings)
    is_quoted_comma = layout.decimal_comma and layout.separator == ","
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            # The first line sets how many cells a row may have; the spare ones have to be empty.
            spare = max(len(row) for _, row in islice(_rows(layout), 100)) - width + 1
            cells = pd.read_csv(
                io.BytesIO(b"\n" + layout.body.encode(errors="replace")),
                sep=r"\s+" if layout.separator == _SPACES else layout.separator,
                header=None,
                names=range(width + min(max(spare, 1), MAX_COLUMNS)),
                index_col=False,
                dtype=object if is_quoted_comma else dict.fromkeys(as_text, "category"),
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=layout.separator != "\t",
                decimal="," if layout.decimal_comma and not is_quoted_comma else ".",
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, csv.Error):
        _check_widths(layout, name)
        raise InputError(f"{name} has a quotation mark that is not closed. Mend it.") from None
    cells.index += layout.header_line
    cells = cells[cells.notna().to_numpy().any(axis=1)]
    is_cut_off = not layout.body.endswith("\n")
    is_short = cells[width - 1].isna()
    may_be_short = (
        is_short.any() if layout.separator == _SPACES else is_short[-1:].any() and is_cut_off
    )
    if may_be_short or cells.iloc[:, width:].notna().any(axis=None):
        _check_widths(layout, name)
    return cells.iloc[:, :width]


def _rows(layout: TextLayout) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line number, slowly."""
    yield layout.header_line, layout.headings
    lines = (match[0] for match in re.finditer(r".*\n?", layout.body))
    if layout.separator == _SPACES:
        yield from enumerate((_split(x, _SPACES) for x in lines), layout.header_line + 1)
    else:
        reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
        yield from ((layout.header_line + reader.line_num, row) for row in reader)


def _check_widths(layout: TextLayout, name: str) -> None:
    width = len(layout.headings)
    named = max(at for at, heading in enumerate(layout.headings) if heading) + 1
    is_ended = layout.body.endswith("\n")
    unended_line = None if is_ended else layout.header_line + layout.body.count("\n") + 1
    try:
        for line, row in _rows(layout):
            if any(cell.strip() for cell in row[width:]):
                remedy = "Quote cells that hold the separator, and write decimals with a point."
            elif 0 < len(row) < named and layout.separator == _SPACES:
                remedy = "Write nan in empty cells, or separate the cells with commas."
            elif 0 < len(row) < named and line == unended_line:
                remedy = "The file seems cut short: copy it again, or complete the line."
            else:
                continue
            raise InputError(f"{name}, line {line}, has {len(row)} cells, not {width}. {remedy}")
    except csv.Error:
        raise InputError(f"{name} has a quotation mark that is not closed. Mend it.") from None
