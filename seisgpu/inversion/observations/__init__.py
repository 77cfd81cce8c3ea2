"""The kinds of data that an inversion fits."""
