"""Transforms from nodal values to the eigenvectors of the diffusion operator, and back."""
