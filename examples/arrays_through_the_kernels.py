"""The speed of noise along a fibre, from a plain array of 48 channels.

python arrays_through_the_kernels.py

With `cupy.asarray(strain)` in place of `strain`, every step runs on the GPU.
"""

import numpy as np

from seisgpu import arrays

rate_hz, spacing_m, max_lag_s = 250, 4.0, 1.0

# Two minutes of a wave that takes three samples from one channel to the next, under local noise.
rng = np.random.default_rng(0)
source = rng.standard_normal(120 * rate_hz)
strain = 1e-9 * np.array([np.roll(source, 3 * channel) for channel in range(48)])
strain += 3e-9 * rng.standard_normal(strain.shape)

windows = strain.reshape(48, 12, -1).swapaxes(0, 1)  # (window, channel, time)
windows = arrays.normalise(windows, rate_hz, window_s=0.5)
windows = arrays.whiten(windows, rate_hz, band_s=(0.02, 0.2))
from_first = [(0, channel) for channel in range(48)]
correlations = arrays.correlate(windows, rate_hz, max_lag_s, pairs=from_first)
gather = arrays.stack(correlations, method="pws")  # (channel, lag)

arrival_s = np.array(gather.argmax(axis=1).tolist()) / rate_hz - max_lag_s
speed_m_s = np.polyfit(arrival_s, spacing_m * np.arange(48), 1)[0]
print(f"{speed_m_s:.0f} m/s, and the truth is {spacing_m * rate_hz / 3:.0f} m/s")
