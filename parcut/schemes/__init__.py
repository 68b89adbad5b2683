"""Time stepping: the schemes, and the choice of each step."""
