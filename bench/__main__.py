"""Run benchmarks beside their peers and rewrite their tables in docs/benchmarks.md.

    python -m bench              every case
    python -m bench forward      the named cases

A case is a module of bench/cases with `run(scratch: Path) -> list[Row]`. Its docstring is the
method, and is printed with its table.
"""

import importlib
import inspect
import pkgutil
import platform
import re
import sys
import tempfile
from pathlib import Path

from bench import cases
from bench.harness import Row
from seisgpu.compute import choose_backend

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
HEADER = ("Work", "seisgpu", "Peer", "Result", "Target", "Agreement")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.machine()}, {choose_backend('cpu').describe()}"


def section(name: str, method: str, rows: list[Row]) -> str:
    lines = [HEADER, ("---",) * len(HEADER)]
    for row in rows:
        target = row.target if row.met else f"{row.target}: **missed**"
        lines.append((row.work, row.ours, row.peer, row.result, target, row.agreement))
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"## {name}\n\n{method}\n\n{table}\n\n`python -m bench {name}` on {machine()}.\n"


def publish(name: str, text: str) -> None:
    introduction, *parts = re.split(r"\n(?=## )", PAGE.read_text())
    sections = {part.split("\n")[0].removeprefix("## "): part for part in parts} | {name: text}
    PAGE.write_text("\n".join([introduction, *(sections[key] for key in sorted(sections))]))


def main(names: list[str]) -> None:
    known = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    if unknown := set(names) - set(known):
        sys.exit(f"No case {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for name in names or known:
        case = importlib.import_module(f"bench.cases.{name}")
        with tempfile.TemporaryDirectory() as scratch:
            rows = case.run(Path(scratch))
        if not rows:
            print(f"{name}: nothing to measure on this machine.")
            continue
        text = section(name, inspect.getdoc(case) or "", rows)
        print(text)
        publish(name, text)


if __name__ == "__main__":
    main(sys.argv[1:])
