"""Frequency-time analysis of noise correlations: group and phase velocity along each path."""
