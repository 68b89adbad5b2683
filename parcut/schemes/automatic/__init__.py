"""``time.scheme = "auto"``, which chooses the method again as the run goes."""
