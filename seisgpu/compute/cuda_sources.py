"""The CUDA source of each kernel family, as NVRTC gets it."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from seisgpu.errors import BackendError

# No fast-math: the root search and the likelihoods need correctly rounded division and roots.
COMPILER_OPTIONS = ("--std=c++17",)

_PACKAGE = Path(__file__).resolve().parents[1]
_INCLUDE = re.compile(r'\s*#\s*include\s*"([^"]+)"')
_PRAGMA_ONCE = re.compile(r"\s*#\s*pragma\s+once\b")
_ENTRY = re.compile(
    r'extern\s+"C"\s+__global__\s+void\s+(?:__launch_bounds__\(.*?\)\s*)?(\w+)\s*\((.*?)\)(.*?)^}',
    re.DOTALL | re.MULTILINE,
)


class EntryPoint(NamedTuple):
    parameters: str  # as they are written
    threads_per_item: int  # 32 if it calls `warp_item()`


def kernel_folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    for folder in (_PACKAGE / "kernels", _PACKAGE.parent / "kernels"):
        if (folder / "cuda").is_dir():
            return folder
    raise BackendError(f"The CUDA sources are missing from {_PACKAGE}. Install seisgpu again.")


def families() -> list[str]:
    return sorted(path.stem for path in (kernel_folder() / "cuda").glob("*.cu"))


@cache
def entry_points(family: str) -> dict[str, EntryPoint]:
    source = (kernel_folder() / "cuda" / f"{family}.cu").read_text(encoding="utf-8")
    return {
        name: EntryPoint(parameters, 32 if "warp_item()" in body else 1)
        for name, parameters, body in _ENTRY.findall(source)
    }


def joined_source(family: str) -> str:
    """A family's .cu file with each header written in once.

    CuPy's cache of compiled kernels ignores the contents of included files, so with `#include` an
    upgrade would go on running the old kernels.
    """
    root = kernel_folder()
    return "\n".join(_lines_of(root / "cuda" / f"{family}.cu", root, set())) + "\n"


def _lines_of(path: Path, root: Path, seen: set[Path]) -> list[str]:
    if path in seen:
        return []
    seen.add(path)
    name = path.relative_to(root).as_posix()
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1):
        if include := _INCLUDE.match(line):
            lines += _lines_of((path.parent / include[1]).resolve(), root, seen)
            lines.append(f'#line {number + 1} "{name}"')
        else:
            lines.append("" if _PRAGMA_ONCE.match(line) else line)
    return lines
