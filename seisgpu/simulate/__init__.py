"""Records and measurements from a known Earth, for the demo, tests and benchmarks."""
