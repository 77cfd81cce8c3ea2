"""Measurements on surface waves."""
