"""Bounds on the Jacobian, which limit the steps of the exponential schemes."""
