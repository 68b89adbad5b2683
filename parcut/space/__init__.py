"""The discretisation in space: quadrature, axes, the distributed mesh and its operator."""
