"""Nodes and cells, how the ranks share them, and the vectors that live on them."""
