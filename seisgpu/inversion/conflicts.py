"""Kinds of data that contradict each other: each can be fitted alone, but not together."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from seisgpu.inversion.observations.kinds import KINDS
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import Summary

_SUSPECT_CHI2 = 2.0  # a datum, in any one kind
# Fitting apart always gains a little: about one for each parameter that the kinds shared.
_CONFLICT_CHI2, _CONFLICT_SHARE = 25.0, 0.25
_SAMPLES = 12_000
_QUICK = {
    "samples": _SAMPLES,
    "chains": 16,
    "surrogate": False,
    "tempering": False,
    "sampler": "population",
    "best_count": 1,
    "last_count": 1,
}

Sample = Callable[[list[Site], InvertSettings], list[Summary]]


def find_conflicts(
    sites: Sequence[Site], summaries: Sequence[Summary], settings: InvertSettings, sample: Sample
) -> None:
    """Fit each kind alone where the joint fit is poor, and fill in `Summary.conflict`."""
    parts = []
    for site, summary in zip(sites, summaries, strict=True):
        own = [
            (f"{branch.prefix}{kind.name}_chi2", branch.label(kind), {branch: curve.only(at)})
            for branch, curve in site.curves.items()
            for at, kind in enumerate(KINDS)
            if np.isfinite(curve.value[:, at]).any() and not curve.unknown_noise[at]
        ]
        is_poor = any(summary.numbers.get(name, 0) > _SUSPECT_CHI2 for name, *_ in own)
        # A run that was cut short fits poorly for its own reasons.
        if len(own) > 1 and is_poor and summary.numbers["models_evaluated"] > _SAMPLES:
            parts += [
                (summary, name, label, replace(site, curves=curves, station=None))
                for name, label, curves in own
            ]
    if not parts:
        return
    alone = sample([site for *_, site in parts], settings.model_copy(update=_QUICK))
    gains: dict[int, list[tuple[float, float, str]]] = {}
    for (summary, name, label, site), own_fit in zip(parts, alone, strict=True):
        count = sum(len(curve.period_s) for curve in site.curves.values())
        joint = summary.numbers[name]
        gain = count * max(joint - own_fit.numbers.get(name, joint), 0)
        gains.setdefault(id(summary), []).append((gain, count * joint, label))
    for summary in summaries:
        found = sorted(gains.get(id(summary), []), reverse=True)
        if sum(x[0] for x in found) > max(
            _CONFLICT_CHI2, _CONFLICT_SHARE * sum(x[1] for x in found)
        ):
            summary.conflict = " and ".join(sorted(label for *_, label in found[:2]))
