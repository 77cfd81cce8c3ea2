"""A study: its file, its stages, and running those that are out of date."""
