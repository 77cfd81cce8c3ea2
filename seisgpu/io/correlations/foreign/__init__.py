"""Stacked correlations in SAC and text files, as other programs write them."""

from seisgpu.io.correlations.foreign.collection import open_stack_files

__all__ = ["open_stack_files"]
