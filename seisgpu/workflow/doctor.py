"""`doctor`: the back ends found, and their agreement."""

from seisgpu.compute.health import Health, examine
from seisgpu.compute.threads import available_cores


def doctor() -> Health:
    """Run small test jobs on each instruction set and on the GPU, and compare the results.

    The result prints as a report. Its `ok` is false if a back end fails or disagrees, or a library
    is missing; having no GPU is no fault. Its `findings` have a `subject`, `status` and `detail`.
    """
    return examine(available_cores())
