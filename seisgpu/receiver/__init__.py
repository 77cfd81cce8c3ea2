"""Receiver functions: deconvolution, quality control, stacks and H-κ."""
