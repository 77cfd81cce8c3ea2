"""Stacked correlations in SAC and text files, as other programs write them."""

from seisgpu.io.stack_files.collection import open_stack_files

__all__ = ["open_stack_files"]
