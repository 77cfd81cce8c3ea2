"""The `seisgpu` program as a process of its own, which `python -m seisgpu` starts too."""

import gc
import sys

from seisgpu.cli.app import main
from seisgpu.startup import hide_dask


def start() -> None:
    """These savings reach the whole process, so the Python functions do without them."""
    if not any(word.startswith("--scheduler") for word in sys.argv):
        hide_dask()
    gc.set_threshold(50_000)
    try:
        main()
    finally:
        gc.freeze()  # the system frees everything sooner than a last collection would


if __name__ == "__main__":
    start()
