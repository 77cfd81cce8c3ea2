"""Compare the NEON kernels, run under QEMU, with this machine's on every test job.

    apt-get install g++-aarch64-linux-gnu qemu-user
    python scripts/compare_neon.py

The kernels are cross-compiled with the build's own flags into scripts/neon_runner.cpp, which takes
launches over a pipe. The exit status is 1 if a result differs by more than its job allows.
"""

import re
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from seisgpu.compute.agreement import compare, job_names
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.registry import kernels
from seisgpu.compute.threads import available_cores, thread_map

ROOT = Path(__file__).resolve().parents[1]
COMPILER, QEMU = "aarch64-linux-gnu-g++", "qemu-aarch64"


def build(folder: Path) -> Path:
    options = re.search(r"-O3[^$]*", (ROOT / "CMakeLists.txt").read_text())[0].split()
    sources = sorted((ROOT / "kernels" / "cpu").glob("*.cpp"))
    (folder / "families.inc").write_text("".join(f"SG_FAMILY({x.stem}, neon)\n" for x in sources))

    def compiled(source: Path) -> Path:
        flags = ["-std=c++17", "-DSG_ISA=neon", f"-I{folder}", *options, "-Werror"]
        subprocess.run([COMPILER, *flags, "-c", source], cwd=folder, check=True)
        return folder / f"{source.stem}.o"

    sources.append(ROOT / "scripts" / "neon_runner.cpp")
    objects = thread_map(compiled, sources, available_cores())
    subprocess.run([COMPILER, "-static", *objects, "-o", folder / "runner"], check=True)
    return folder / "runner"


class NeonBackend(CpuBackend):
    """The CPU back end, but for its launches."""

    def __init__(self, runner: subprocess.Popen) -> None:
        super().__init__(threads=1)
        self.runner, self.launched = runner, set()

    def launch(self, kernel, count, /, **arguments):
        self.launched.add(kernel)
        entry, pipe = kernels()[kernel], self.runner.stdin
        values = entry.bind(arguments, np.ndarray)
        pipe.write(struct.pack("<64sq", kernel.encode(), count))
        for (_, use, dtype), value in zip(entry.parameters, values, strict=True):
            if use == "s":
                pipe.write(struct.pack("<d" if dtype.kind == "f" else "<q", value))
            else:
                pipe.write(struct.pack("<q", value.nbytes) + value.tobytes())
        pipe.flush()
        for (_, use, dtype), value in zip(entry.parameters, values, strict=True):
            if use == "w":
                value.flat = np.frombuffer(self.runner.stdout.read(value.nbytes), dtype, value.size)


def main() -> bool:
    if missing := [tool for tool in (COMPILER, QEMU) if not shutil.which(tool)]:
        sys.exit(f"Install {' and '.join(missing)}: see the top of {__file__}.")
    with tempfile.TemporaryDirectory() as folder:
        command = [QEMU, build(Path(folder))]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as runner:
            neon, here = NeonBackend(runner), CpuBackend(1)
            worst = [compare(neon, here, [job])[0] for job in job_names()]
    for one in worst:
        print("ok    " if one.is_small else "FAILED", one)
    print(f"{len(neon.launched)} of {len(kernels())} kernels ran, beside {here.instruction_set}.")
    return all(one.is_small for one in worst)


if __name__ == "__main__":
    sys.exit(not main())
