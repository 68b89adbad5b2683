"""Bound-preserving, high-order solver for heat and Allen-Cahn equations on box meshes."""
