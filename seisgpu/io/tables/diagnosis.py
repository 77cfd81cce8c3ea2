"""The table of `diagnose`, or a user's own, as a `Diagnosis`."""

from collections.abc import Iterable

from seisgpu.data.diagnosis import SOURCE_COLUMNS, Diagnosis
from seisgpu.errors import InputError
from seisgpu.io.tables import TableSource, name_of, read_table
from seisgpu.io.tables.sense import one_row_each

_FINDINGS = {"polarity", "clock_s", "misorientation_deg", "status", "source_lat"}
_CHOICES = {
    "polarity": (1, -1),
    "horizontal_polarity": (1, -1),
    "action": ("keep", "correct", "drop"),
}
_USED = (*_CHOICES, "clock_s", "misorientation_deg", "status")


def read_diagnosis(
    source: TableSource | None, stations: Iterable[str], mend: bool = True
) -> Diagnosis:
    """With no table, every station is sound. A table must name one of `stations`."""
    if source is None:
        return Diagnosis.sound()
    table = read_table(source, required=["station"], used=[*_USED, *SOURCE_COLUMNS])
    name, known = name_of(source), list(stations)
    if not _FINDINGS & set(table):
        raise InputError(f"{name} is not a diagnosis. Give --diagnosis the output of diagnose.")
    for column, allowed in _CHOICES.items():
        if column in table and not table[column].dropna().isin(allowed).all():
            choices = " or ".join(map(str, allowed))
            raise InputError(f"In {name}, {column} must be {choices}. Correct the table.")
    if known and not table["station"].isin(known).any():
        raise InputError(
            f"{name} names none of the stacks' stations, such as {known[0]}. "
            "Give --diagnosis a table of this array."
        )
    return Diagnosis.from_table(one_row_each(table, table["station"], _USED, name, "last"), mend)
