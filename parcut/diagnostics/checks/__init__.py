"""Signs that a run has gone wrong in a particular way."""
