"""The rules of each table: what its keys take, their defaults, and which go together."""
