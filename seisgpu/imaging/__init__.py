"""Three-dimensional images: the Vs model."""
