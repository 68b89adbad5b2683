"""Checkpoint records, and going on from them."""
