"""Simulated P waves over a 35 km crust, 130 s at 10 Hz with 2% noise, on one core.

Iterative deconvolution has a Gaussian of 2.5 and stops at 400 spikes or a gain under 0.001%; the
peers are timed on 20 of the 200 records. The H-κ stack is of the 200 results on 401 by 81 nodes,
and ours includes the resampling that it needs to interpolate. Each time is the best of three.
"""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

from bench.harness import Row, best_seconds, peer_python
from bench.peers import rf_deconvolution
from seisgpu.compute import choose_backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.deconvolution import deconvolve
from seisgpu.receiver.hk_stack import NO_SEDIMENT, Stack, grid_axes
from seisgpu.receiver.settings import DeconvolutionSettings, HkSettings
from seisgpu.simulate.teleseisms import p_records

TRACES, PEER_TRACES, COMPARED_SAMPLES = 200, 20, 450
CRUST = np.array([[35, 6.3, 3.6, 2.8], [0, 8.1, 4.55, 3.35]])
DECONVOLUTION = DeconvolutionSettings(lags_s=(-10, 119.9))
HK = HkSettings(h_range_km=(20, 60), kappa_range=(1.6, 2.0))
OPTIONS = {
    "rate_hz": 10.0,
    "gauss": DECONVOLUTION.gauss,
    "shift_s": 10.0,
    "spikes": DECONVOLUTION.max_spikes,
    "least_gain": DECONVOLUTION.min_gain,
}
PEER = Path(__file__).parents[1] / "peers" / "seispy_receiver.py"


def run(scratch: Path) -> list[Row]:
    from scipy.signal.windows import tukey

    backend, slowness = choose_backend("cpu", 1), np.linspace(0.04, 0.08, TRACES)
    # From the south, north is radial.
    motion = p_records(CRUST, slowness, np.full(TRACES, 180), np.arange(-400, 900) / 10, backend)
    records = motion[:, :2] * tukey(motion.shape[2], 0.08)
    radial = deconvolve(records, 10, DECONVOLUTION, backend).traces[:, 0]
    seconds = best_seconds(lambda: deconvolve(records, 10, DECONVOLUTION, backend)) / TRACES
    table = pd.DataFrame({"slowness_s_km": slowness, "gauss": DECONVOLUTION.gauss})
    traces, axes = ReceiverFunctions("", 0, 0, 0, -10, 0.1, radial, table), grid_axes(HK)
    surface = Stack(traces, NO_SEDIMENT, HK, backend).mean(*axes)
    stack_s = best_seconds(lambda: Stack(traces, NO_SEDIMENT, HK, backend).mean(*axes))

    sample = slice(None, None, TRACES // PEER_TRACES)
    by_rf = rf_deconvolution.deconvolve(records[sample], **OPTIONS)
    rf_s = best_seconds(lambda: rf_deconvolution.deconvolve(records[sample], **OPTIONS))
    job, result = scratch / "job.npz", scratch / "result.npz"
    grid = {"h_km": axes[0], "kappa": axes[1], "vp": HK.vp_km_s, "weights": HK.weights}
    np.savez(job, records=records[sample], radial=radial, slowness=slowness, **grid, **OPTIONS)
    python = peer_python("seispy", ["python-seispy"])
    subprocess.run(["env", "OPENBLAS_NUM_THREADS=1", python, PEER, job, result], check=True)
    peer = np.load(result)
    rf_s, seispy_s = rf_s / PEER_TRACES, peer["deconvolution_s"] / PEER_TRACES
    ratio, stack_ratio = min(rf_s, seispy_s) / seconds, peer["stack_s"] / stack_s

    def likeness(theirs):
        pairs = zip(radial[sample, :COMPARED_SAMPLES], theirs[:, :COMPARED_SAMPLES], strict=True)
        return np.median([np.corrcoef(*pair)[0, 1] for pair in pairs])

    def top(values):
        row, column = np.unravel_index(values.argmax(), values.shape)
        return f"{axes[0][row]:.1f} km and {axes[1][column]:.3f}"

    return [
        Row(
            "Iterative deconvolution of one trace",
            f"{1e3 * seconds:.3f} ms",
            f"rf: {1e3 * rf_s:.1f} ms; seispy: {1e3 * seispy_s:.1f} ms",
            f"{ratio:.0f} times the faster",
            "10 times",
            ratio >= 10,
            f"median r {likeness(by_rf):.3f} with rf, {likeness(peer['traces']):.3f} with seispy",
        ),
        Row(
            "H-κ stack of 200 traces",
            f"{1e3 * stack_s:.1f} ms",
            f"seispy: {1e3 * peer['stack_s']:.0f} ms",
            f"{stack_ratio:.1f} times",
            "5 times",
            stack_ratio >= 5,
            f"r {np.corrcoef(surface.ravel(), peer['stack'].ravel())[0, 1]:.3f}; "
            f"maximum at {top(surface)}, seispy's at {top(peer['stack'])}",
        ),
    ]
