"""Rayleigh-wave Z/H: single measurements, and each station's statistics of them."""
