"""Layered models, maps, profiles and 3-D models."""
