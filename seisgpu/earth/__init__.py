"""Layered Earth models and what they predict."""
