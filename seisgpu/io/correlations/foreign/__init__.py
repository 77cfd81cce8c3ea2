"""Stacked correlations as other programs write them: SAC, miniSEED, HDF5 and text."""

from seisgpu.io.correlations.foreign.collection import Collection

__all__ = ["Collection"]
