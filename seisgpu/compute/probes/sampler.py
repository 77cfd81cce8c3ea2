"""A few Metropolis steps on a Gaussian, and on a crust with steps over a half-space."""

from typing import Any

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.compute.registry import constants
from seisgpu.compute.scratch import scratch_rows

TOLERANCE = 1e-3

CHAINS, DIMS, _FEATURES, _NODES, _STEPS = 16, 2, 3, 2, 5
_ROWS = 1400  # more than the kernels need


def run(backend: Backend) -> dict[str, np.ndarray]:
    gaussian = {"table": [0, 0.5, 0.5, 50, 0, 10, 50], "components": 1}
    predicted = backend.xp.zeros((CHAINS, 2, 3, 2), np.float32)
    layers = backend.xp.zeros((CHAINS, 3, constants("posterior").KEPT_COLUMNS), np.float32)
    crust = _posterior() | {"predicted": predicted, "kept_layers": layers, "keeps_layers": 1}
    trace = advance(backend, "sample_profiles", 1, crust)
    return {
        "steps": advance(backend, "sample_mixture", 0, gaussian)[..., :-1],
        "steps with nodes": trace[..., :-1],
        "log-likelihood": trace[..., -1],
        "predictions": backend.download(predicted),
        "layers": backend.download(layers),
    }


def _fields(length: int, header: str, **values: Any) -> np.ndarray:
    """A table whose rows are named by the constants of a header. Lists fill a row."""
    table = np.zeros((length, max(map(np.size, values.values()))))
    for name, value in values.items():
        first, _, offset = name.partition("__")
        table[getattr(constants(header), first) + int(offset or 0)] = value
    return table


def advance(backend: Backend, kernel: str, zones: int, target: dict[str, Any]) -> np.ndarray:
    """The trace on (chain, step, state and then log-likelihood).

    A block of lanes shares some random numbers, so only identical chains take the same steps
    whatever the width of a block.
    """
    field, features = constants("sampler"), zones * _FEATURES
    width = DIMS + features + zones * (1 + 2 * _NODES)
    nodes = {"MOST_NODES": _NODES, "COUNT_AT": DIMS + _FEATURES, "FEATURES_AT": DIMS}
    nodes |= {"FEATURE_COUNT": _FEATURES, "TREND_ORDERS": 1}
    controls = {"STEPS": _STEPS, "INVERSE_TEMPERATURE": 1, "STEP_SCALE": 1, "WALK_STEPS": 3}
    surrogate = np.full(DIMS + features + 8 * constants("surrogate").TERM_TILE, 0.2)
    guides = np.append(np.full(DIMS * (features + DIMS + field.ARCHIVE_ROWS), 0.01), surrogate)
    trace = backend.xp.empty((CHAINS, _STEPS + 1, width + 1), np.float32)
    one = DIMS + features
    arguments = target | {
        "controls": _fields(field.CONTROL_FIELDS, "sampler", **controls, WALK_SHARE=0.4),
        "zones": _fields(constants("nodes").NODE_FIELDS, "nodes", **nodes, MEAN_SIZE=0.05),
        "guides": guides,
        "polynomial": np.array([1, 2, 1 << 16, one << 16, (one + 1) | (one - 1) << 16], np.int32),
        "seeds": np.repeat(np.array([11, 2**31, 3**19, 7**11], np.uint32), CHAINS),
        "start": np.tile(np.pad([0.5, 0.5], (0, width - DIMS)), CHAINS),
    }
    for name, value in arguments.items():
        if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype != np.float32):
            is_whole = isinstance(value, np.ndarray) and value.itemsize == 4
            arguments[name] = backend.upload(np.array(value, None if is_whole else np.float32))
    backend.launch(
        kernel,
        CHAINS,
        **arguments,
        dims=DIMS,
        features=features,
        width=width,
        chains=CHAINS,
        move=field.GAUSSIAN,
        zone_count=zones,
        guide_length=len(guides),
        trace=trace,
        trace_rows=_STEPS + 1,
        tallies=backend.xp.empty((CHAINS, field.TALLY_FIELDS), np.float32),
        scratch=scratch_rows(backend, CHAINS, _ROWS),
        shared_floats=_ROWS,
    )
    return backend.download(trace)


def _posterior() -> dict[str, Any]:
    """The tables of kernels/posterior.hpp, for a crust of unknown thickness and Vs."""
    layer, curve = constants("layering"), constants("curve_misfit")
    zero = DIMS  # the parameter after the last
    model = {"PARAMETERS": DIMS, "LAYER_COUNT": 3, "EDGE_COUNT": 3, "SPHERICAL": 1}
    layers = _fields(
        layer.VS_WEIGHTS + DIMS + 1,
        "layering",
        ZONE=[0, 0, 1],
        TOP_FRACTION=[0, 0.5, 0],
        BASE_FRACTION=[0.5, 1, 0],
        PAIR_BASE=1,
        PAIR_INVERSE_SHARE=1,
        PAIR_SIDE=[-1, 1, 0],
        LEGENDRE=1,
        VP_LAW__4=1.75,
        DENSITY_LAW__4=0.32,
        DENSITY_LAW__5=0.77,
        VS_WEIGHTS__1=[1, 1, 0],
        VS_WEIGHTS__2=[0, 0, 4.5],
        **dict.fromkeys(["VP_RATIO_AT", "FLUID_VP_AT", "ANISOTROPY_AT"], zero),
    )
    weights = {
        f"{name}__{kind}": value
        for name, value in {"GAUSSIAN_WEIGHT": 1, "STUDENT_WEIGHT": 1, "TOLERATED_CHI2": 99}.items()
        for kind in range(3)
    }
    curves = _fields(curve.CURVE_FIELDS, "curve_misfit", CURVE_WAVE=[0, 1], PERIODS=2, **weights)
    # No group velocity: the sampler's quick derivative magnifies rounding to about the tolerance.
    slots = {"OMEGA": [0.6, 0.2], "TOLERANCE": 1e-5, "USUAL_PHASE": 3.5, "OBSERVED": 3}
    slots |= {"INVERSE_SIGMA": 1, "CORRELATION": [0, 0.5], "OBSERVED__2": 0.5}
    periods = [
        _fields(curve.SLOT_FIELDS, "curve_misfit", **slots, INVERSE_SIGMA__2=x) for x in (1, 0)
    ]
    # Two stacks of one component, which is made from two frequencies.
    header = {
        "STACKS": 2,
        "FREQUENCIES": 2,
        "COMPONENTS": 1,
        "FREQUENCY_STEP": 0.1,
        "DAMPING": 0.02,
    }
    header |= {"BOTTOM_LAYER": 2, "MEAN_ENERGY": 2, "CONTRAST_ENERGY": 1, "STRETCH_PARAMETER": zero}
    fields = _fields(constants("receiver_misfit").RECEIVER_HEADER, "receiver_misfit", **header)
    operator, mean, stacks = [1, 0, 1, 1], [1], [0.05, 0, 0.5, -1, 0.07, 0, 0.5, 1]
    return {
        "model": _fields(layer.MODEL_FIELDS, "layering", **model, WATER_AT=zero).astype(np.int32),
        "layer_table": layers,
        "affine": [0, 0, *(1, 0, 0, 1), 0, 200],
        "losses": [0],
        "rough": [0, 1, 1],
        "bounds": [20, 3, 30, 1, 0, 0, *(0, 9) * 3],
        "bounds_length": 12,
        "curves": curves.T.ravel(),
        "curve_count": 2,
        "periods": np.array(periods),
        "slots": 2,
        "receivers": np.concatenate([fields.ravel(), operator, mean, stacks]),
        "receivers_length": 0,
    }
