"""Whether two back ends give the same results on the jobs in `probes`."""

from collections.abc import Iterable
from importlib import import_module
from pkgutil import iter_modules
from typing import NamedTuple

import numpy as np

from seisgpu.compute import probes
from seisgpu.compute.backend import Backend


class Difference(NamedTuple):
    """`size` and `tolerance` are fractions of the reference's peak."""

    job: str
    quantity: str
    size: float
    tolerance: float

    @property
    def is_small(self) -> bool:
        return self.size <= self.tolerance

    def __str__(self) -> str:
        return (
            f"{self.quantity} in the {self.job} job differs by {self.size:.1e} of its peak, "
            f"where {self.tolerance:.0e} is allowed"
        )


def job_names() -> list[str]:
    return [module.name for module in iter_modules(probes.__path__)]


def compare(
    backend: Backend, reference: Backend, jobs: Iterable[str] | None = None
) -> list[Difference]:
    """Every result's difference, the worst for its tolerance first.

    With no `jobs` named, a GPU is spared those of the families that no stage runs on it.
    """
    differences = []
    for job in job_names() if jobs is None else jobs:
        probe = import_module(f"{probes.__name__}.{job}")
        if jobs is None and backend.name == "gpu" and getattr(probe, "CPU_ONLY", False):
            continue
        found = probe.run(backend)
        for quantity, expected in probe.run(reference).items():
            size = relative_difference(found[quantity], expected)
            differences.append(Difference(job, quantity, size, probe.TOLERANCE))
    return sorted(differences, key=lambda one: -one.size / one.tolerance)


def relative_difference(found: np.ndarray, expected: np.ndarray) -> float:
    """The largest difference over the peak; infinite unless NaNs and infinities match too."""
    finite = np.isfinite(expected)
    if (
        found.shape != expected.shape
        or not np.isfinite(found[finite]).all()
        or not np.array_equal(found[~finite], expected[~finite], equal_nan=True)
    ):
        return np.inf
    wanted = expected[finite].astype(complex)
    peak = np.abs(wanted).max(initial=0) or 1
    return float(np.abs(found[finite] - wanted).max(initial=0) / peak)
