"""`diagnose` and `zh` against `correlate` on 306 three-component stations, as whole commands.

The records are 4 simulated days at 1 Hz, against the study's 209, which favours `correlate`: `zh`
does not depend on the days, and `diagnose` only through the sub-stacks, of which there are two.
`zh` measures both stations of all 46,665 pairs at 10 to 24 s, every 2 s.
"""

from pathlib import Path

from bench.arrays import RAYLEIGH, study_archive
from bench.harness import SEISGPU, Row, Usage, run_command
from seisgpu.io.tables import accepted, read_table


def run(scratch: Path) -> list[Row]:
    archive, store = study_archive(), scratch / "ccf.h5"
    given = [archive.records / "*.2020.00[1-4].mseed", "--stations", archive.stations]
    correlate = run_command([*SEISGPU, "correlate", *given, "--substack-days", 2, "--out", store])
    stations, ratios = scratch / "stations.csv", scratch / "zh.csv"
    diagnose = run_command([*SEISGPU, "diagnose", store, "--out", stations])
    zh = run_command([*SEISGPU, "zh", store, "--periods", "10:24:2", "--out", ratios])

    def row(command: str, usage: Usage, agreement: str) -> Row:
        return Row(
            f"`{command}`, 306 stations",
            f"{usage.seconds:.1f} s, {usage.peak_gb:.1f} GB",
            f"`correlate`: {correlate.seconds:.1f} s",
            f"{usage.seconds / correlate.seconds:.0%} of its time",
            "less than `correlate`",
            usage.seconds < correlate.seconds,
            agreement,
        )

    blamed = (read_table(stations)["status"] != "ok").sum()
    error = accepted(read_table(ratios))["zh"] / RAYLEIGH.zh - 1
    found = (
        f"{len(error)} values, bias {error.mean():+.1%}, median error {error.abs().median():.1%}"
    )
    return [row("diagnose", diagnose, f"{blamed} sound stations blamed"), row("zh", zh, found)]
