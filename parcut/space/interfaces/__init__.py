"""Where formulas jump in space, and what a node on such a jump is given."""
