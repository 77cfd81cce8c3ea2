"""Spatial autocorrelation: the phase velocity of each mode, from all of an array's pairs."""
