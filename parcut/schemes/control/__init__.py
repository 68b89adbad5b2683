"""The length of each step."""
