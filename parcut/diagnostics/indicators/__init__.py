"""Running estimates of the error in time and in space."""
