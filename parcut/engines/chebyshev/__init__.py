"""The engine that sums a Chebyshev series."""
