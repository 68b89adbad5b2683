"""One launch of a run: its folder, its memory and its wall time."""
