"""A run for each combination of some values, and the table of their results."""
