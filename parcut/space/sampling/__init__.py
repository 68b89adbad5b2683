"""The values of a stored field between its nodes."""
