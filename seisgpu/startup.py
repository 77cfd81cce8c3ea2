"""What makes a process of our own start sooner. A user's process is left alone."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


class _FinderWithoutDask(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_hidden = fullname in ("dask", "distributed")
        return None if is_hidden else super().find_spec(fullname, path, target)


def hide_dask() -> None:
    """Act as if Dask were not installed: where it is, xarray spends a second importing it.

    None in `sys.modules` would not do, since xarray takes any entry there for a loaded Dask.
    """
    sys.meta_path[:] = [_FinderWithoutDask if x is PathFinder else x for x in sys.meta_path]
