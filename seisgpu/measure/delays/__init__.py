"""Phase delays and amplitudes of an earthquake's Rayleigh wave across an array."""
