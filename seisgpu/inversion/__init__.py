"""Shear-velocity profiles from surface-wave curves."""
