"""Velocity maps from travel times."""
