"""The types that pass between stages, in memory."""
