"""Smooth, plausible curves for a continental crust, for tests that need no Earth model."""

import numpy as np

from seisgpu.simulate.waves import Wave

PERIOD_S = np.geomspace(2, 120, 30)
RAYLEIGH = Wave(
    PERIOD_S,
    2.85 + 0.25 * PERIOD_S / (PERIOD_S + 5) + 0.95 * PERIOD_S**2.5 / (PERIOD_S**2.5 + 24**2.5),
    zh=1.1 + 0.3 * PERIOD_S / (PERIOD_S + 10),
)
LOVE = Wave(
    PERIOD_S, 3.1 + 0.4 * PERIOD_S / (PERIOD_S + 5) + 1.1 * PERIOD_S**2 / (PERIOD_S**2 + 32**2)
)
