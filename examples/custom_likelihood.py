"""A crust's thickness and Vs from phase velocities with outliers, under a Laplace likelihood.

python custom_likelihood.py
"""

import numpy as np

import seisgpu

periods_s, scale_km_s = np.arange(6.0, 41, 2), 0.01


def phase_km_s(parameters):
    """Curves (model, period) of crusts (model, [thickness, Vs]) over one mantle."""
    thickness_km, vs = parameters.T
    layers = np.tile([0, 8.1, 4.5, 3.3], (len(parameters), 2, 1))
    layers[:, 0] = np.column_stack([thickness_km, 1.75 * vs, vs, np.full_like(vs, 2.8)])
    return seisgpu.forward(layers, periods_s, backend="cpu").phase


truth = np.array([[35.0, 3.6]])
observed = phase_km_s(truth)[0] + np.random.default_rng(0).laplace(0, scale_km_s, len(periods_s))
observed[[3, 11]] += 0.3  # two bad picks


def log_probability(parameters):
    return -np.abs(phase_km_s(parameters) - observed).sum(axis=1) / scale_km_s


result = seisgpu.arrays.sample(log_probability, low=[20, 3.0], high=[60, 4.0], seed=1)
print(result)
for name, values, true in zip(["thickness_km", "vs_km_s"], result.samples.T, truth[0], strict=True):
    print(f"{name} {values.mean():.3f} ± {values.std():.3f}, and the truth is {true}")
