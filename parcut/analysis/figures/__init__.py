"""The pictures of runs. Only these modules and ``families`` need matplotlib."""
