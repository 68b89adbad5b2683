"""Reactions, potentials, boundary data and the cut-off: formulas on local arrays."""
