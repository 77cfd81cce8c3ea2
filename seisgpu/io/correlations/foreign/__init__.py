"""Stacked correlations as other programs write them: SAC, miniSEED, HDF5 and text."""

from seisgpu.io.correlations.foreign.collection import Collection, open_stack_files

__all__ = ["Collection", "open_stack_files"]
