"""TOML, for study files."""

import json
import re
import tomllib
from typing import Any

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.text import read_text

_MAX_BYTES = 1 << 20
_HINTS = (
    (r"[“”‘’]", 'Use straight quotes, as in "text".'),
    (r'"[^"]*\\', "Write paths with / or in single quotes."),
    (r"[^\x00-\x7f]", "Retype it: it may hold a wide or invisible character."),
)
_USUAL_HINT = 'Write name = value, with text in "quotes", lists as [8, 10] and true or false.'


def read_toml(path: PathLike) -> tuple[dict[str, Any], str]:
    """The file's content and its text."""
    text = read_text(path, _MAX_BYTES)
    try:
        return tomllib.loads(text), text
    except RecursionError:
        raise InputError(f"{path} nests its lists too deeply. {_USUAL_HINT}") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = next((hint for sign, hint in _HINTS if re.search(sign, line)), _USUAL_HINT)
        if re.match("Cannot (overwrite|declare)", str(error)):
            hint = "It is given twice: remove one."
        shown = f", in `{line[:100]}`" if line else ""
        raise InputError(f"{path} is not TOML: {error}{shown}. {hint}") from None


def toml_value(value: Any) -> str:
    """Text, a number, a switch or a list of them."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
