"""The equations that a case poses, with no mesh and no MPI."""
