"""The linearised joint inversion."""
