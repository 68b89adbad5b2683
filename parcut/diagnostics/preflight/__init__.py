"""The warnings that need no run."""
