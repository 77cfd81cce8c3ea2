"""Phase-velocity maps from the wavefronts of earthquakes."""
