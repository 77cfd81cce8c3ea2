"""Receiver functions by Haskell's matrices in float64 NumPy, at real frequencies."""

import numpy as np


def _waves(vp, vs, density, p):
    """Columns: P down, P up, S down, S up. Rows: ux, uz, shear and normal traction."""
    xi, eta = np.sqrt(vp**-2.0 - p * p), np.sqrt(vs**-2.0 - p * p)
    m = 2 * density * vs * vs * p
    g = density - m * p
    columns = [
        [p, xi, m * xi, g],
        [p, -xi, -m * xi, g],
        [eta, -p, g, -m * eta],
        [-eta, -p, g, m * eta],
    ]
    return np.array(columns).T, np.array([xi, -xi, eta, -eta])


def radial_over_vertical(layers, slowness, omega, phase="P"):
    """Carry the two free-surface solutions down, and let only `phase` rise in the half-space."""
    motion = np.zeros((4, 2, len(omega)), complex)
    motion[0, 0] = motion[1, 1] = 1
    for index, (thickness, vp, vs, density, *quality) in enumerate(np.asarray(layers, float)):
        if quality:
            vp, vs = vp * (1 + 0.5j / quality[0]), vs * (1 + 0.5j / quality[1])
        waves, vertical = _waves(vp, vs, density, slowness)
        amplitudes = np.tensordot(np.linalg.inv(waves), motion, 1)
        if index < len(layers) - 1:
            delay = np.exp(-1j * thickness * vertical[:, None, None] * omega)
            motion = np.tensordot(waves, amplitudes * delay, 1)
    absent = 3 if phase == "P" else 1
    return amplitudes[absent, 1] / amplitudes[absent, 0]


def receiver_function(layers, slowness, time_s, gauss, length=8192, phase="P", incidence_deg=0):
    delta_s = time_s[1] - time_s[0]
    omega = 2 * np.pi * np.fft.rfftfreq(length, delta_s)
    omega = omega[omega < 7 * gauss]
    pulse = np.exp(-((omega / (2 * gauss)) ** 2) + 1j * omega * time_s[0]) / delta_s
    ratio = radial_over_vertical(layers, slowness, omega, phase)
    lean = np.tan(np.radians(incidence_deg))
    q, longitudinal = ratio - lean, 1 + ratio * lean
    spectrum = q / longitudinal if phase == "P" else -np.conj(longitudinal / q)
    return np.fft.irfft(spectrum * pulse, length)[: len(time_s)]
