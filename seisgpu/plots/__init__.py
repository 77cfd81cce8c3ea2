"""Figures, as functions from data to Matplotlib figures."""
