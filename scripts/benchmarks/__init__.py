"""The benchmark. Each part has a ``measure(folder)`` that yields rows."""
