"""Stacked correlations: our store, and other programs' files."""
