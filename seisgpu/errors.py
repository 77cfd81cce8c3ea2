"""The errors that seisgpu raises on purpose."""


class SeisgpuError(Exception):
    """A fault that the user can mend. The message names the cause and the remedy."""


class InputError(SeisgpuError, ValueError):
    """A file, a table or a setting cannot be used as given."""


class BackendError(SeisgpuError, RuntimeError):
    """The requested back end is missing or cannot be trusted."""
