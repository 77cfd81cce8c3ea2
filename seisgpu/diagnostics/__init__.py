"""Finding faulty stations, and a persistent source, from the correlations."""
