"""Observers of a run: snapshots, checkpoints, history, summary and progress."""
