"""The diffusion operator of a field: matrix-free, assembled, and at the walls."""
