"""`RawModule` for the stand-in: each kernel is played by its CPU twin."""

import numpy as np

from seisgpu.compute.cuda_sources import entry_points
from seisgpu.compute.registry import extension, kernels
from tests.support.stand_in.array import unwrap


class RawModule:
    def __init__(self, device, code, *, options=()):
        self.device = device

    def get_function(self, name):
        twin = kernels()[name]
        threads_per_item = entry_points(twin.family)[name].threads_per_item

        def launch(grid, block, arguments, shared_mem=0):
            count, *values = (x.item() if np.isscalar(x) else x for x in unwrap(arguments))
            self.device.launches.append(name)
            last = min(count, grid[0] * block[0] // threads_per_item)
            extension().run(twin.handle, 0, last, count, tuple(values))

        return launch
