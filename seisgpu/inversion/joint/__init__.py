"""Receiver functions inverted together with surface waves."""
