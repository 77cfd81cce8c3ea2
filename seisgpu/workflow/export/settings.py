"""What `export` lets users choose."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Literal

from seisgpu.settings import Names, Settings, setting


class ExportSettings(Settings):
    format: Literal["sac", "dsurftomo", "surf96", "model96", "layers", "xyz"] | None = setting(
        None,
        "What to write. Default: sac for traces, dsurftomo for paths, surf96 for curves, model96 "
        "for profiles and layers, and xyz for maps and models.",
    )
    components: Names = setting((), "Components to write, as in ZZ,ZR. Default: all in the store.")
    select: Names = setting(
        (), "Stations or sites to write, with * and ?. A pair needs one. Default: all."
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
