"""A quick stand-in for CuPy, for what the emulator cannot check: the order of streams, and memory.

`StandIn()` takes the place of the `cupy` module. NumPy does the arithmetic, and each kernel is
played by its CPU twin, so it says nothing of the .cu files or of what CuPy itself accepts.
"""
