"""Sources, wall data and reactions that change with time."""
