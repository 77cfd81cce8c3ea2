"""Small fixed jobs, whose results must be the same on every back end.

Each module here has `run(backend) -> dict[str, np.ndarray]`, which returns named host arrays, and
`TOLERANCE`, the largest difference allowed as a fraction of an array's peak. A module is named
after the kernel family that it launches, and is found by being here. `CPU_ONLY = True` spares a
device from compiling a family that no stage runs on it.
"""
