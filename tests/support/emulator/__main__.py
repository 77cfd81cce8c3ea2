"""Run a command on the emulated device, and print what the device was asked to do.

    python -m tests.support.emulator correlate records --end 2005-04-03 --backend gpu --out ccf.h5

Put `--twin` or `--free` first for the faster modes of `Device`, and `--gb=N` for its memory.
"""

import sys
import threading
import time

from seisgpu.cli.app import main
from tests.support.emulator import emulated_gpu


def report(device, main_s, total_s):
    own = device.own_seconds
    lines = [
        f"{'kernel':40}launches  most threads  warp instructions  in sequence  sectors a request"
    ]
    for name, one in sorted(device.kernels.items(), key=lambda item: -item[1].threads):
        lines.append(
            f"{name[:39]:40}{one.launches:8,}{one.widest:14,}{one.warp_instructions:19,}"
            f"{one.longest_warp:13,}{one.sectors / max(1, one.requests):19.1f}"
        )
    copies = (f"{size / 1e6:,.1f} MB {' '.join(way)}" for way, size in device.copied_bytes.items())
    return "\n".join(
        [
            *lines,
            f"Copied: {', '.join(copies) or 'nothing'}. Peak: {device.peak_bytes / 1e6:,.1f} MB.",
            f"FFT plans: {device.plans.total()} for {len(device.plans)} shapes.",
            f"Host CPU time in this process: {total_s - own.total():.1f} s, of which "
            f"{main_s - own[threading.get_ident()]:.1f} s on the main thread.",
        ]
    )


def run(words):
    options = {}
    while words and words[0].partition("=")[0] in ("--twin", "--free", "--gb"):
        name, _, size = words.pop(0)[2:].partition("=")
        options |= {"memory_bytes": int(float(size) * 1e9)} if size else {"mode": name}
    with emulated_gpu(**options) as device:
        main_s, total_s = time.thread_time(), time.process_time()
        try:
            main(words)
        finally:
            times = (time.thread_time() - main_s, time.process_time() - total_s)
            print(report(device, *times), file=sys.stderr)


if __name__ == "__main__":
    run(sys.argv[1:])
