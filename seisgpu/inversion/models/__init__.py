"""Earth models and their priors."""
