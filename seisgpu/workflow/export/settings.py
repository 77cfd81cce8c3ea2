"""What `export` writes of each kind of store, in a module named by its `seisgpu_format`.

Each has `traces(path, settings) -> Iterator[tuple[str, bytes]]`: file names and their contents.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from seisgpu.settings import Names, Settings, setting


class ExportSettings(Settings):
    components: Names = setting((), "Components to write, as in ZZ,ZR. Default: all in the store.")
    select: Names = setting(
        (), "Stations to write, as STA or NET.STA, with * and ?. A pair needs one. Default: all."
    )
    linear: bool = setting(False, "Write linear stacks even where there are phase-weighted ones.")

    def selected(self, stations: Iterable[str]) -> list[str]:
        """Those of the NET.STA names that `select` takes."""
        patterns = [pattern.upper() for pattern in self.select or ("*",)]
        return [
            station
            for station in stations
            for names in [(station.upper(), station.upper().rpartition(".")[2])]
            if any(fnmatchcase(name, pattern) for name in names for pattern in patterns)
        ]
