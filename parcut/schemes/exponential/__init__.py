"""What the exponential schemes share."""
