"""Calls checked against the installed CuPy's own signatures."""

import inspect
import re
from functools import cache

_UFUNC_KEYWORDS = {"out", "dtype", "casting"}


@cache
def _signature(real):
    try:
        return inspect.signature(real)
    except (TypeError, ValueError):
        return None


def check_call(real, arguments, keywords):
    """Raise TypeError if CuPy's function or unbound method `real` would refuse these keywords."""
    if type(real).__name__ == "ufunc":
        unknown = set(keywords) - _UFUNC_KEYWORDS
    elif signature := _signature(real):
        signature.bind(*arguments, **keywords)
        return
    else:
        # Compiled methods give their parameters only in the first line of the docstring.
        first_line = (real.__doc__ or "").partition("\n")[0]
        unknown = set(keywords) - set(re.findall(r"\w+", first_line.partition("(")[2]))
    if unknown:
        raise TypeError(f"CuPy's {real.__name__} takes no keyword {', '.join(sorted(unknown))}")
