"""MPI policy: starting the libraries, agreeing on errors and stops, aborting."""
