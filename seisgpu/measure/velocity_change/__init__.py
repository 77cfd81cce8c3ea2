"""Relative velocity change, dv/v, from the coda of sub-stacks."""
