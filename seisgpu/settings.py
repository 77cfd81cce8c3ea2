"""How a stage declares its settings. Flags, keywords and the reference page all derive from it."""

import difflib
import math
import re
from collections.abc import Mapping
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from seisgpu.errors import InputError

MAX_LIST_LENGTH = 10_000
# A flag in a message, as "no-" and its name. Messages name flags, and other callers reword them.
FLAG = re.compile(r"(?<![\w/.-])--(no-)?([a-z][a-z0-9]*(?:-[a-z0-9]+)*)")
# A setting's `unit` is its placeholder on the command line. These are the ones that state a unit.
_UNITS = {x: x for x in ("s", "km", "km/s", "Hz", "s/km", "degrees", "percent", "1/s", "m")}
_UNITS |= {"s,s": "s", "first_s,last_s": "s", "min_s,max_s": "s", "min_km,max_km": "km"}
_UNITS |= {"start_s,end_s": "s", "days": "days", "hours": "hours"}
_UNIT_SUFFIX = re.compile(r"_(km_s|s_km|s|km|hz|deg)$")


def setting(default: Any, help: str, *, unit: str = "", **limits: Any) -> Any:
    """Declare a setting. `...` means no default; `limits` are pydantic's `gt`, `le` and so on."""
    return Field(default, description=help, json_schema_extra={"unit": unit}, **limits)


def keyword_of(field_name: str) -> str:
    """What users call a field: its name without the unit (`max_lag_s` is `max_lag`)."""
    return _UNIT_SUFFIX.sub("", field_name)


def flag_of(field_name: str) -> str:
    return "--" + keyword_of(field_name).replace("_", "-")


def unit_of(field: FieldInfo) -> str:
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def describe_default(field: FieldInfo) -> str:
    """A default as it would be typed; empty where there is none or it follows from the data."""
    if field.is_required() or field.default is None or field.default == ():
        return ""
    if isinstance(field.default, bool):
        return "on" if field.default else "off"
    values = field.default if isinstance(field.default, tuple) else (field.default,)
    return ",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)


def choices_of(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices_of(part)]


def fields_of(*kinds: type["Settings"]) -> dict[str, FieldInfo]:
    """The settings of these classes, by keyword."""
    return {keyword_of(name): x for kind in kinds for name, x in kind.model_fields.items()}


def keywords_of(kind: type["Settings"]) -> list[str]:
    return list(fields_of(kind))


def physical_unit(field: FieldInfo, name: str = "") -> str:
    """From the declaration, or else from the end of the field's `name`."""
    suffix = _UNIT_SUFFIX.search(name)
    named = {"km_s": "km/s", "s_km": "s/km", "hz": "Hz", "deg": "degrees"}
    return _UNITS.get(unit_of(field)) or (named.get(suffix[1], suffix[1]) if suffix else "")


class Described(NamedTuple):
    """A setting as a Python caller sees it."""

    keyword: str
    annotation: str  # of what may be given
    summary: str  # its type, unit and default in words
    default: Any  # None where there is none, or it follows from the data
    help: str


def describe_settings(*kinds: type["Settings"]) -> list[Described]:
    described: dict[str, Described] = {}
    for name, field in (item for kind in kinds for item in kind.model_fields.items()):
        keyword, default = keyword_of(name), None if field.is_required() else field.default
        annotation, words = _type_of(field.annotation)
        if keyword in described and described[keyword].default != default:
            default = None  # it depends on the kind of input
        unit = physical_unit(field, name)
        stated = "" if default in (None, ()) else f"default {default!r}"
        facts = words, unit and f"in {unit}", "needed" if field.is_required() else stated
        summary = ", ".join(filter(None, facts))
        described[keyword] = Described(
            keyword, annotation, summary, default, field.description or ""
        )
    return list(described.values())


def _type_of(annotation: Any) -> tuple[str, str]:
    """What a field accepts, as an annotation and in words. Lists may be given as text too."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_of(parts[0])
    if origin in (Union, UnionType):
        kinds = [_type_of(part) for part in parts if part is not type(None)]
        return " | ".join(x[0] for x in kinds), " or ".join(x[1] for x in kinds)
    if origin is Literal:
        choices = ", ".join(map(repr, parts))
        return f"Literal[{choices}]", f"{{{choices}}}"
    if origin is tuple:
        is_text = _type_of(parts[0])[0] in ("str", "Any") or bool(choices_of(parts[0]))
        return ("Sequence[str] | str", "names") if is_text else ("ArrayLike", "numbers")
    if annotation in (bool, int, float):
        return annotation.__name__, annotation.__name__
    return "Any", "text" if annotation is str else "value"  # dates, sizes and tables pass too


class Settings(BaseModel):
    """Base of every stage's frozen settings. A model validator's ValueError becomes the message."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Settings from users' keywords, as values or as text. `None` asks for the default."""
        fields = {keyword_of(name): name for name in cls.model_fields}
        for keyword in given:
            if keyword not in fields:
                nearest = difflib.get_close_matches(keyword, fields, n=1, cutoff=0)[0]
                raise InputError(f"There is no setting '{keyword}'. The nearest is '{nearest}'.")
        try:
            return cls(**{fields[key]: value for key, value in given.items() if value is not None})
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    def keywords(self) -> dict[str, Any]:
        """The settings as JSON values, under the keywords that `parse` takes."""
        return {keyword_of(name): value for name, value in self.model_dump(mode="json").items()}


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not fault["loc"]:
        return rule
    flag = flag_of(str(fault["loc"][0]))
    if fault["type"] == "missing":
        return f"{flag} is needed: give it a value."
    return f"{flag} cannot be {fault['input']!r}: {rule.rstrip('.')}."


def _expand_range(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        raise ValueError("write numbers as 8,10,12 or a range as 8:30:2") from None
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or not (numbers[2] > 0 and numbers[1] >= numbers[0]):
        raise ValueError("a range is first:last:step, rising, as in 8:30:2")
    first, last, step = numbers
    if not (last - first) / step < MAX_LIST_LENGTH:
        raise ValueError(f"a list holds at most {MAX_LIST_LENGTH} values; use a larger step")
    count = math.floor((last - first) / step + 1e-9) + 1
    return [round(first + index * step, 10) for index in range(count)]


def _split_numbers(value: Any) -> Any:
    if isinstance(value, str):
        return [number for part in value.split(",") for number in _expand_range(part)]
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if isinstance(value, int | float) else value


def _split_names(value: Any) -> Any:
    if isinstance(value, str):
        return [name.strip() for name in value.split(",") if name.strip()]
    return value


def _check_periods(periods: tuple[float, ...]) -> tuple[float, ...]:
    if not 0 < len(periods) <= MAX_LIST_LENGTH or min(periods) <= 0:
        raise ValueError(f"give 1 to {MAX_LIST_LENGTH} periods, all above zero")
    return periods


def _check_interval(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("give two numbers, the smaller first, as in 5,50")
    return ends


Numbers = Annotated[tuple[float, ...], BeforeValidator(_split_numbers)]
Names = Annotated[tuple[str, ...], BeforeValidator(_split_names)]
Periods = Annotated[Numbers, AfterValidator(_check_periods)]
Interval = Annotated[Numbers, AfterValidator(_check_interval)]
