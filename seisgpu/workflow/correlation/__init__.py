"""The parts of `correlate`: planning, the three rounds of tasks, and reuse of earlier work."""
