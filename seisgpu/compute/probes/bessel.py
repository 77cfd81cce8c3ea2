"""The kernels of the frequency-Bessel transform."""

import numpy as np

from seisgpu.compute import constants
from seisgpu.compute.backend import Backend, DeviceArray

TOLERANCE = 1e-4

_PAIRS, _RINGS, _FREQUENCIES, _GROUPS = 40, 16, 16, 3


def run(backend: Backend) -> dict[str, np.ndarray]:
    rng, xp = np.random.default_rng(0), backend.xp
    results: dict[str, DeviceArray] = {}
    for shape in constants("bessel").Shape:
        value, slope = (xp.empty((3, _RINGS), np.float32) for _ in range(2))
        backend.launch(
            "bessel_shapes",
            value.size,
            wavenumber=backend.upload(np.array([0.1, 1, 4], np.float32)),
            distance=backend.upload(np.arange(_RINGS, dtype=np.float32)),
            rings=_RINGS,
            shape=shape,
            value=value,
            slope=slope,
        )
        results |= {f"{shape.name.lower()} value": value, f"{shape.name.lower()} slope": slope}
    inner = rng.integers(_RINGS - 1, size=_PAIRS)
    sums = xp.zeros((_GROUPS, _RINGS, _FREQUENCIES), np.float32)
    power = xp.zeros((_RINGS, _FREQUENCIES), np.float32)
    backend.launch(
        "sum_rings",
        power.size,
        spectra=backend.upload(rng.standard_normal((_PAIRS, _FREQUENCIES), np.float32)),
        frequencies=_FREQUENCIES,
        order=backend.upload(np.argsort(inner).astype(np.int32)),
        starts=backend.upload(np.sort(inner).searchsorted(np.arange(_RINGS + 1)).astype(np.int32)),
        shares=backend.upload(rng.random((_PAIRS, 2), np.float32)),
        groups=backend.upload(rng.integers(_GROUPS, size=(_PAIRS, 2), dtype=np.int32)),
        sums=sums,
        power=power,
    )
    results |= {"sums": sums, "power": power}
    return {name: backend.download(values) for name, values in results.items()}
