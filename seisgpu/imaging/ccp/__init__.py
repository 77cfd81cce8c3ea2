"""Receiver functions to a depth image, by stacking at common conversion points."""
