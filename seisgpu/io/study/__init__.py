"""A study's file, record and report."""
