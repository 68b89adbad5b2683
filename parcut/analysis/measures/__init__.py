"""Measures of a microstructure, from one snapshot or from all of a run."""
