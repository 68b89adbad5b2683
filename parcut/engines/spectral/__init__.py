"""The engine that diagonalises the operator."""
