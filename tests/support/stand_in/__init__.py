"""A strict stand-in for CuPy, on which the CUDA host code runs without a device.

`StandIn()` takes the place of the `cupy` module. NumPy does the arithmetic, but a name or a keyword
exists only if the installed CuPy has it. It says nothing of speed, or of a device's rounding.
"""
