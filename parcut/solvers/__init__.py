"""Sparse matrices across the ranks, and PETSc's solvers for them."""
