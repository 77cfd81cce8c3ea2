"""Ambient-noise normalisation, correlation, stacking and station checks."""
