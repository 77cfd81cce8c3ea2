"""One module for each peer: the same work, done its way."""
