"""Markov chains for many sites at once."""
