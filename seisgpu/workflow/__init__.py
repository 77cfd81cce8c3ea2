"""File-to-file stages: one module for each command."""
