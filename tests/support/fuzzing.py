"""Seeded mutations. `scripts/fuzz` sets the two variables for a long run on other cases."""

import os

import numpy as np

SEED = int(os.environ.get("SEISGPU_FUZZ_SEED", "0"))
FACTOR = int(os.environ.get("SEISGPU_FUZZ_FACTOR", "1"))
_EDGES = (0, 1, 7, 32, 45, 48, 57, 69, 126, 127, 128, 255)


class rounds:
    """A generator of random numbers for each round, so that a failure can be run alone."""

    def __init__(self, count):
        self._count = count * FACTOR

    def __len__(self):
        return self._count

    def __iter__(self):
        return (np.random.default_rng([SEED, at]) for at in range(self._count))


def mutated(content, rng, head=None):
    """Bytes changed, mostly in the first `head`; at times a block lost, zeroed or doubled."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(head if head and rng.random() < 0.8 else len(content))
        choices = (rng.choice(_EDGES), rng.integers(256), content[at] ^ 1 << rng.integers(8))
        content[at] = choices[rng.integers(3)]
    if rng.random() < 0.3:
        first, size = rng.integers(len(content)), 2 ** rng.integers(14)
        block = content[first : first + size]
        content[first : first + size] = (b"", bytes(len(block)), block * 2)[rng.integers(3)]
    return bytes(content)
