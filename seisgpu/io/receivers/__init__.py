"""Receiver functions and H-κ surfaces."""
